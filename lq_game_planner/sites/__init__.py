"""Sites that were drawn on a map: into a game file, and a plan back on to the map."""
