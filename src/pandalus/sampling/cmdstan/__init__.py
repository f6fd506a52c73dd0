"""The cmdstan engine: finding or installing a toolchain, compiling programs, and sampling."""
