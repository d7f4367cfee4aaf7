"""The tuned numbers of the prepare and iterate stages. A finishing stage has its own in its file."""

# Reading the noise
SAMPLED_PIXELS = 800_000  # of a large image; enough for a steady spectrum
LEAST_NOISE = 1e-5  # as a share of the image's range: float32 arithmetic resolves no less
BANDS = (0.04, 0.07, 0.11, 0.16, 0.22, 0.29, 0.38, 0.5, 0.71)  # cycles per pixel; JPEG noise varies by band
ROLL_OFF = 0.25  # above this frequency a photograph's gradient power falls
QUIET_SHARE = 0.15  # of the frequencies: those that the PSF passes least, where noise is read
MOST_LEAK = 0.45  # a band's noise counts only if the signal explains less than this share of it
DEEP_NULL = 0.22, 0.12  # from this frequency up, a null this deep needs no other witness
FILLED_NULL = 3.0  # below it, a pattern may be the cause unless the power is this many times the prediction
MEDIAN_MARGIN = 1.1  # under a mild blur edges reach every frequency, so the pixels' own median caps the noise

# The PSF allowance
USUAL_PSF_ERROR = 0.17  # of the mean gradient: what measured kernels of real captures need
COLOURED = 1.2, 1.6  # ratios of the noise to its white part; white noise in the nulls vouches for the PSF
MOST_ALLOWANCE = 0.5, 4.0  # the limit of the usual allowance at those ratios, in noise levels
CLEANEST = 0.02  # the least noise that the weight assumes, over the mean gradient: the solver is inexact

# Defects
SPIKE_SIGMAS = 6.0  # Gaussian noise gets this far once in 500 megapixels
LOSSY_CLIP = 0.98  # lossy compression ripples a clipped area down to this share of white
DIM_GROUND = 0.35  # of the clip level; on a brighter ground a lamp's lost light does little harm
LAMP_RIM = 3  # pixels round a lamp, so steep that the least error in the PSF swamps the scene

# Units and weights, fitted on simulated blur of scikit-image's pictures
TV_UNIT = 63.0  # times √(noise · variation): the iteration is slower above, and more like Θ₀ below
FLATTEST = 0.2  # the least variation, in noise levels, so that an empty image has a unit
TV_WEIGHT = 0.95, 0.83, 0.89  # a factor and two exponents; Bayesian evidence gives 1 for each
L2_WEIGHT = 40.0  # times the Wiener filter's own weight, since later iterates undo the bias
L1_UNIT, L1_WEIGHT = 200.0, 0.7  # in terms of the noise that a matched filter leaves

# Iterating
SLOW_DECAY = 0.85  # γ₁: fine enough steps for the automatic stop to land near the best iterate
LARGE_PIXELS = 500_000  # above this γ₁ is squared, for a third less time and under 0.1 dB
