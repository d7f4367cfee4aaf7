"""The Fourier transform of the blur operators, and arithmetic on its spectra."""
