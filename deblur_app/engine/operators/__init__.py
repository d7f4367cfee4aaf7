"""Forward models. Each knows its adjoint and its resolvent (αI + AA*)⁻¹."""
