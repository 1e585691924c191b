format: jb-book
root: book/index
parts:
  - caption: The paper
    chapters:
      - file: book/model
      - file: book/fokker_planck
      - file: book/green
      - file: book/asymptotics
      - file: book/regimes
      - file: book/conclusions
  - caption: The paper's open questions
    chapters:
      - file: book/equilibrium
      - file: book/well_posed
  - caption: Try it
    chapters:
      - file: notebooks/tour
      - file: notebooks/scratch
      - file: notebooks/exercises
      - file: book/explorer
  - caption: How it is computed
    chapters:
      - file: book/solver
      - file: book/simulation
  - caption: Further
    chapters:
      - file: book/derivation
      - file: book/first_arrival
      - file: book/beyond
      - file: notebooks/which_wall
      - file: book/law
      - file: book/differences
      - file: book/verification
  - caption: Manual
    chapters:
      - file: book/reproduce
      - file: book/fork
      - file: book/notation
      - file: book/tables
      - file: book/api
      - file: book/notebook_api
      - file: book/speed
      - file: book/record
      - file: book/references
  - caption: Notebooks
    chapters:
      - file: notebooks/fig1
      - file: notebooks/fig2
      - file: notebooks/fig3
      - file: notebooks/fig4
      - file: book/checks
        sections:
          - file: notebooks/pictures
          - file: notebooks/live_box
          - file: notebooks/half_line
          - file: notebooks/green
          - file: notebooks/asymptotics
          - file: notebooks/equilibrium
          - file: notebooks/well_posed
          - file: notebooks/derivations
          - file: notebooks/methods
          - file: notebooks/differences
          - file: notebooks/phase_space
          - file: notebooks/walls
          - file: notebooks/limits
          - file: notebooks/trajectories
          - file: notebooks/law
          - file: notebooks/speed
