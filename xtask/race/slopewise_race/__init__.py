"""Races the installed Slopewise against pinned peers. Run it as `cargo xtask race`.

`contests` says who meets whom on which of the `problems`. `running` makes the runs that the
`ledger` lacks, and `tables` and `plot` read the ledger alone. Peers and the problems' packages are
imported only for a run, so the rest needs nothing but NumPy.
"""
