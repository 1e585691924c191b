# conda env create -f environment.yml
# conda supplies only Python. The versions are those pinned in requirements.txt.
name: rap
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .
