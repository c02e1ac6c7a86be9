"""Where the modules of earlier releases are now. `framework.toolkit._aliasing` reads this table."""

ALIASES = {
    "continuous.backends": "continuous._backends",
    "continuous.cleaning": "continuous._solving",
    "continuous.model": "continuous._model",
    "continuous.pieces": "continuous._pieces",
    "dp": "_dp",
    "ga": "_ga",
    "genome": "_genome",
    "hbmo": "_hbmo",
    "ipopt": "_ipopt",
    # A private module of release 1.1.0, whose class users' pickles name.
    "_dddp": "_dp",
}
