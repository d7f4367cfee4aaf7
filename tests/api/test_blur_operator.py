import numpy as np
import pylops
import pytest
from scipy import ndimage, signal

from deblur_app import DeblurError, blur_operator, restore, solve
from deblur_app.workflow.session import scenes

RNG = np.random.default_rng(0)
KERNEL = RNG.random((4, 5))
KERNEL /= KERNEL.sum()


def test_it_convolves():
    x = RNG.random((20, 23))
    periodic, open_ = blur_operator(KERNEL, x.shape), blur_operator(KERNEL, (17, 19), "open")
    wrapped = ndimage.convolve(x, KERNEL, mode="wrap")
    np.testing.assert_allclose(periodic.forward(x), wrapped, atol=1e-7)
    np.testing.assert_allclose(open_.forward(x), signal.convolve2d(x, KERNEL, "valid"), atol=1e-7)
    np.testing.assert_allclose(open_.forward(x), wrapped[open_.observed], atol=1e-7)
    single = open_.forward(x.astype(np.float32))
    assert single.dtype == np.float32
    np.testing.assert_allclose(single, open_.forward(x), atol=1e-5)


@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize("shape", [(9, 10), (9, 10, 2)])
def test_adjoint_and_resolvent_against_the_matrix(boundary, shape):
    blur, r = blur_operator(KERNEL, shape, boundary), RNG.standard_normal(shape)
    matrix = pylops.FunctionOperator(blur.matvec, blur.rmatvec, *blur.shape).todense()
    assert (blur.dimsd, blur.dtype) == (shape, np.float64)
    np.testing.assert_allclose(blur.adjoint(r), (r.ravel() @ matrix).reshape(blur.dims), atol=1e-12)
    np.testing.assert_array_equal(blur.rmatvec(r.ravel()), blur.adjoint(r).ravel())
    expected = np.linalg.solve(1e-4 * np.eye(r.size) + matrix @ matrix.T, r.ravel())
    np.testing.assert_allclose(blur.resolvent(1e-4, r).ravel(), expected, atol=1e-3)
    data = blur.forward(RNG.random(blur.dims))
    ours, exact = (solve(a, data, delta=0.02, shape=blur.dims).finish() for a in (blur, matrix))
    assert ours.n == exact.n
    np.testing.assert_allclose(ours.x, exact.x, atol=5e-3)


def test_solve_with_it_is_the_paper_preset():
    blur, noise = blur_operator("disk:2", (48, 48)), RNG.normal(0, 0.01, (48, 48))
    data, delta = blur.forward(scenes.phantom(48)) + noise, np.linalg.norm(noise)
    last = solve(blur, data, delta=delta, penalty="tv", alpha0=1).finish()
    result = restore(data, "disk:2", preset="paper", delta=delta)
    assert last.n == result.iterations
    np.testing.assert_allclose(last.x, result.image, atol=5e-3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: blur_operator("auto", (9, 9)), "known PSF"),
        (lambda: blur_operator("disk:1|disk:2", (9, 9, 2)), "known PSF"),
        (lambda: blur_operator(2, (9, 9)), "no PSF"),
        (lambda: blur_operator("disk:9", (9, 9)), "larger"),
        (lambda: blur_operator("disk:1", 9), "tuple"),
        (lambda: blur_operator("disk:1", (9,)), "2 axes"),
        (lambda: blur_operator("disk:1", (9, 9), "mirror"), "boundary"),
        (lambda: blur_operator("disk:1", (9, 9), "open").forward(np.ones((9, 9))), r"needs \(11, 11\)"),
        (lambda: blur_operator("disk:1", (9, 9)).adjoint(np.ones((9, 9)) * 1j), "real"),
        (lambda: blur_operator("disk:1", (9, 9)).resolvent(0, np.ones((9, 9))), "positive"),
        (lambda: solve(blur_operator("disk:1", (9, 9)), np.ones((9, 8)), delta=1), r"shape \(9, 9\)"),
    ],
)
def test_bad_input_is_one_line(call, cause):
    with pytest.raises(DeblurError, match=cause) as caught:
        call()
    assert "\n" not in str(caught.value)


def test_pylops_takes_it_as_it_is():
    blur = blur_operator(KERNEL, (9, 10), "open")
    theirs, x = pylops.aslinearoperator(blur), np.random.default_rng(0).random(blur.dims)
    np.testing.assert_array_equal(theirs.H @ (theirs @ x), blur.adjoint(blur.forward(x)))
