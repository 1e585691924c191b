"""The tools that make the book. The physics is in `rap`, which never imports them.

- What a notebook imports: `page`, `table`, `plots` and `widgets`.
- `latex` reads the equations that the chapters display, and evaluates them.
- `builder` runs the notebooks and builds the site. `sphinx` has the chapters' directives.
- `cli` is the `rap` command, and `lab` its way into JupyterLab.
"""
