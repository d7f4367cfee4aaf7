"""Arrays, vectors, the FFT, compilation, threads and cancellation."""
