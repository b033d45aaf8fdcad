# conda env create -f environment.yml && conda activate afbf-studio && afbf app
name: afbf-studio
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - h5py
  - ipywidgets
  - jupyterlab
  - matplotlib-base
  - numpy
  - pandas
  - pillow
  - pip
  - scikit-image
  - scikit-learn
  - scipy
  - statsmodels
  - voila>=0.5.11,<0.6
  # The project itself, and the rest of what it needs.
  - pip:
      - --editable .
