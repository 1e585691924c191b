# Build with `jupyter-book build .` or `rap book`. Either runs the notebooks first, by papermill.
title: A randomly accelerated particle in a box
author: the rap developers, after S. N. Kotsev and T. W. Burkhardt
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, .venv-bench, _build, files, output, "**.ipynb_checkpoints"]

execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [attrs_inline, colon_fence, dollarmath, html_image]

latex:
  use_jupyterbook_latex: false # it would turn numfig on, and give each caption a second number

bibtex_bibfiles: [book/references.bib]

repository:
  url: ""

sphinx:
  extra_extensions: [sphinx.ext.autodoc, sphinx.ext.napoleon]
  local_extensions:
    rapbook.sphinx: . # so that a clone builds with only requirements.txt installed
  recursive_update: true
  config:
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    autodoc_typehints: none
    bibtex_reference_style: author_year
    default_role: code
    napoleon_attr_annotations: false
    napoleon_use_ivar: true
    nb_render_markdown_format: myst
    myst_heading_anchors: 3
    numfig: false
    rap_tied_equations: true
    # Lines of elementary algebra. They are checked and listed like the rest, but shown with no tags.
    rap_elementary_equations:
      - free-spread
      - first-step
      - first-step-expanded
      - scaling
      - power-balance
      - euler-integral
      - mckean-moment
      - second-amplitude
      - mean-gain
      - collapse
      - ladder-sum
      - equilibrium-reflection
      - collision-rate
      - average
      - matrix-equation
      - edge-response
      - three-inputs
      - abel-half-line
      - abel-split
      - abel-upwards
    html_context:
      default_mode: auto
    html_show_search_summary: false # an excerpt would be raw LaTeX
    html_theme_options:
      navbar_persistent: []
