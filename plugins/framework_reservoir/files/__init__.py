"""Problem files and their Python form. `_building` lists the steps from tables to a problem."""
