"""The tuned numbers of the prepare and iterate stages. A finishing stage has its own in its file."""

# Reading the noise
SAMPLED_PIXELS = 800_000  # of a large image; enough for a steady spectrum
LEAST_NOISE = 1e-5  # as a share of the image's range: float32 arithmetic resolves no less
ROLL_OFF = 0.25  # above this frequency a photograph's gradient power falls
QUIET_SHARE = 0.15  # of the frequencies: those that the PSF passes least, where noise is read
GRAIN_DECAYS = (
    8,
    25,
    60,
    110,
)  # of the grain's spectrum: from demosaiced noise to grain 1.7 pixels in radius
GRAIN_EVIDENCE = 0.02  # in log-likelihood per frequency; an unusual scene alone gains less
MOST_GRAIN = 10.0  # times the limiting noise power; more at low frequencies is the scene's own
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

# The data term
SHOT_KNEE = 2.0, 0.02  # noise grows with the light above this many times the median, or this share of white
LEAST_PHOTONS = 0.3  # added to every variance, as Anscombe adds 3/8, so that an empty pixel is not exact

# Pixels that are not scene
CRISP = 5.0  # an outline is crisp at this many times the steps beside it; a blur of 3 pixels stays under
LOSSY_RIPPLE = 0.02  # of the range: how far compression disturbs an even area
OVERLAY_BEND = 0.3  # of the range: the least second difference of lettering that could ring
LEAST_OVERLAY = 40  # crisp pixels together; fewer are hot pixels or a glint
SPECK, SCRATCH_WIDTH = 8, 5  # the most pixels across the crisp outline of a speck of dust, and of a scratch
MOST_OVERLAID = 0.15  # of the picture; more is a sharp subject
MOST_NON_SCENE = 0.9  # of the picture; more means that its alpha or its ground was misjudged

# Channels
LEAST_KINSHIP = 0.35  # each of a photograph's channels has edges that correlate better with another's
MOST_IMBALANCE = 8.0, 3.0  # between a photograph's channels, in contrast and in noise
MOSAIC_PEAK = 200.0  # a colour filter array puts this many times the usual power at the highest frequencies

# Units and weights, fitted on simulated blur of scikit-image's pictures
TV_UNIT = 63.0  # times √(noise · variation): the iteration is slower above, and more like Θ₀ below
FLATTEST = 0.2  # the least variation, in noise levels, so that an empty image has a unit
TV_WEIGHT = 0.95, 0.83, 0.89  # a factor and two exponents; Bayesian evidence gives 1 for each
TGV_WEIGHT, WAVELET_WEIGHT = (0.75, 0.81, 0.67), (0.82, 0.86, 0.6)  # the same, fitted on training pictures
L2_WEIGHT = 40.0  # times the Wiener filter's own weight, since later iterates undo the bias
L1_UNIT, L1_WEIGHT = 200.0, 0.7  # in terms of the noise that a matched filter leaves

# The same for the Hessian, fitted on the benchmark's photon frames
HESSIAN_UNIT = 20.0, 0.15  # in noise levels, and the exponent of the variation over the noise
CLOUDS = 0.2, 4.0  # under this skew a scene is cloudy, and the exponent falls by this many times the lack
HESSIAN_TIME = 2.4, 0.45, 1.7, 3.2  # a factor, and the exponents of that ratio, of 1 / ‖PSF‖₂ and of e^skew
NARROW_PSF = 0.2  # ‖PSF‖₂ at about 2.7 pixels of FWHM; under that, the scene sets the scale of detail
NARROW_GRAIN = 1.25  # and cannot be told from grain, so the noise is taken for at most this times the white
KNEE = 0.25  # in units above the sky: from here up, curvature counts in proportion to the height
SPARSITY = 0.05  # the weight of L1 beside the Hessian's

# Iterating
TGV_STEPS = 4  # inner steps for each that total variation is allowed, since its method converges more slowly
SLOW_DECAY = 0.85  # γ₁: fine enough steps for the automatic stop to land near the best iterate
LONGEST_STEPS = 2.0, 1.5  # μ₁; at the paper's, the light of a measured frame swings from step to step
LARGE_PIXELS = 500_000, 2_000_000  # above each, α takes one more decay in a step, for under 0.1 dB each
