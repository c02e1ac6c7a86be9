"""Where the modules of release 1.0.0 are now. `framework.toolkit._aliasing` reads this table."""

ALIASES = {
    "distances": "_distances",
    "drawing": "_drawing",
    "exchanges": "_exchanges",
    "graph": "_graph",
    "lengths": "_lengths",
    "local_search": "_local_search",
    "neighbours": "_neighbours",
    "problem": "_problem",
    "reduction": "_reduction",
    "tsplib": "_files",
}
