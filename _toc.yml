format: jb-book
root: book/index
parts:
  - caption: The replication
    chapters:
      - file: book/report
      - file: notebooks/fig1
      - file: notebooks/fig2
      - file: notebooks/fig3
      - file: notebooks/fig4
      - file: notebooks/asymptotics
      - file: book/differences
  - caption: The paper explained
    chapters:
      - file: book/model
      - file: book/fokker_planck
      - file: book/green
      - file: book/asymptotics
      - file: book/regimes
        sections:
          - file: book/conclusions
  - caption: Things to try
    chapters:
      - file: notebooks/tour
        sections:
          - file: book/explorer
          - file: notebooks/scratch
      - file: notebooks/exercises
  - caption: Methods
    chapters:
      - file: book/solver
        sections:
          - file: book/derivation
      - file: book/simulation
      - file: book/verification
        sections:
          - file: book/checks
            sections:
              - file: notebooks/pictures
              - file: notebooks/live_box
              - file: notebooks/half_line
              - file: notebooks/green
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
  - caption: Beyond the paper
    chapters:
      - file: book/well_posed
      - file: notebooks/which_wall
      - file: book/beyond
        sections:
          - file: book/equilibrium
          - file: book/first_arrival
          - file: book/law
  - caption: Manual
    chapters:
      - file: book/reproduce
        sections:
          - file: book/notebook_api
          - file: book/fork
          - file: book/tables
          - file: book/api
          - file: book/speed
          - file: book/record
          - file: book/notation
      - file: book/references
