format: jb-book
root: book/index
parts:
  - caption: The paper
    chapters:
      - file: book/model
      - file: book/fokker_planck
      - file: book/green
      - file: book/asymptotics
      - file: book/solver
      - file: book/simulation
      - file: book/regimes
  - caption: Further
    chapters:
      - file: book/beyond
      - file: book/explorer
      - file: book/differences
      - file: book/verification
  - caption: Manual
    chapters:
      - file: book/reproduce
      - file: book/tables
      - file: book/api
      - file: book/speed
      - file: book/record
      - file: book/references
  - caption: Notebooks
    chapters:
      - file: notebooks/fig1
      - file: notebooks/fig2
      - file: notebooks/fig3
      - file: notebooks/fig4
      - file: notebooks/half_line
      - file: notebooks/green
      - file: notebooks/asymptotics
      - file: notebooks/methods
      - file: notebooks/differences
      - file: notebooks/phase_space
      - file: notebooks/walls
      - file: notebooks/limits
      - file: notebooks/trajectories
      - file: notebooks/speed
