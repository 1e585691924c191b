"""The released names of what is now in `rapbook`. They keep working, and get no new work.

Each old name gives the very object that its new name gives. `released` has what only readers' copies of
released notebooks use. So do the two files here that they read: plots.mplstyle and live_box.html.

Two more old paths lie outside this folder, and only point onwards: `rap.cli` and `rap.baselines.printed`.
Nothing of ours imports any of this.
"""
