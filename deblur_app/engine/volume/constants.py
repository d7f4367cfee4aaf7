"""The tuned numbers for volumes, fitted on the tuning stacks of `benchmarks/volume_scenes.py`."""

# Reading the data
SMOOTHING = 7  # the side, in voxels, of the means that give the darkest and the typical level
MOST_PHOTONS = 1e5  # above the darkest level, at the typical one: no PSF is known well enough to use more
LEAST_PHOTONS = 0.3  # added to every variance, so that an empty voxel is not exact
FLOOR = 0.5  # the lower bound, as a share of the darkest level; the rest of that level may be haze

# The grid
MARGINS = 1.5, 1.0, 1.0  # in reaches of the PSF along z, y and x, for two opposite faces together
MARGIN_GAINS = 1.0, 2.5, 2.5  # the margins along z, y and x change more freely by these shares
MARGIN_RAMP = 3.0  # from this many pixels out
START = 15  # the side, in pixels, of the mean that is the first iterate

# The penalties
UNIT = 18.0, 0.55  # the unit is this many noise levels, times the typical amplitude in them to this power
SLOPE = 0.4  # the weight of the gradient beside the Hessian, per pixel
KNEE = 0.22  # in typical amplitudes: from here up, curvature counts in proportion to the height
TV_UNIT, L1_UNIT = 0.7, 0.01  # the units of these penalties, as shares of the Hessian's

# Iterating
SLOW_DECAY, LONGEST_STEP = 0.55, 1.2  # γ₁ and μ₁
DAMPING = 2.0  # the preconditioner's, in multiples of α
LEAST_DAMPING = 0.007, 7.0  # it is at least the lesser of this and this · ‖PSF‖²

# The automatic stop
LEAST_FALL, LEAST_GAIN = 0.5, 0.9  # of what fitting noise would give: in the last two steps, and in the next
LONGEST_TIME = 3e4, 30.0  # the greater of this and this / ‖PSF‖²; later steps change little
STRICTNESS = {"tv": 3.0, "l1": 12.0, "l2": 12.0}  # on the first two: weaker penalties fit more of the noise

# Keeping the light
LIGHT_SIDE = 21  # the side, in pixels, of the means that are compared
