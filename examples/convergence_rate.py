"""The error against the noise level δ, and the rate of convergence that follows.

The paper proves that the error vanishes with δ, and gives no rate. Here A is integration, and the solution
x† = A*w meets the classical source condition, under which iterated Tikhonov regularisation has an error of
order √δ. For Θ₀ the Bregman distance is half the squared error, and so is of order δ.
"""

import numpy as np

import deblur_app

SIZE = 300
TAU = 1.5  # with this, the default μ₀ = 0.4 meets the theorem's condition μ₀ < 2 (1 − 1/τ)
rng = np.random.default_rng(0)
integrate = np.tril(np.ones((SIZE, SIZE))) / SIZE

# The singular components of w fall as 1/√k, so that x† is hardly smoother than the condition demands.
left_vectors = np.linalg.svd(integrate)[0]
truth = integrate.T @ left_vectors @ (1 / np.sqrt(np.arange(1, SIZE + 1)))
noise = rng.standard_normal(SIZE)
noise /= np.linalg.norm(noise)

deltas, errors = np.geomspace(1e-2, 1e-5, 7), []
print("delta      n     error   Bregman")
for delta in deltas:
    last = deblur_app.solve(integrate, integrate @ truth + delta * noise, delta=delta, tau=TAU).finish()
    errors.append(np.linalg.norm(last.x - truth))
    bregman = (truth @ truth - last.x @ last.x) / 2 - last.xi @ (truth - last.x)
    print(f"{delta:<9.1e}{last.n:>3}{errors[-1]:>10.2e}{bregman:>10.2e}")
print(f"The error falls as delta to the power {np.polyfit(np.log(deltas), np.log(errors), 1)[0]:.2f}")
