"""Where the modules of past releases are now. `framework.toolkit._aliasing` reads this table."""

ALIASES = {
    "ant_system": "_ant_system",
    "best_worst": "_best_worst",
    "colony_system": "_colony_system",
    "elitist": "_ant_system",
    "max_min": "_max_min",
    "rank_based": "_ant_system",
    "shared": "_rule_parts",
    # Pickles of release 1.1.0 name these.
    "_archive": "_continuous",
    "_elitist": "_ant_system",
    "_improved_colony_system": "_colony_system",
    "_rank_based": "_ant_system",
}
