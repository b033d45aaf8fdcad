# conda env create -f environment.yml && conda activate afbf-studio && afbf app
name: afbf-studio
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - h5py>=3.11
  - ipywidgets>=8.1,<9
  - jupyter_server>=2.14
  - jupyterlab>=4.2
  - matplotlib-base>=3.8.4
  - numpy>=2.0
  - pandas>=2.2.2
  - pillow>=11.1
  - pip
  - scikit-image>=0.24
  - scikit-learn>=1.5
  - scipy>=1.14
  - statsmodels>=0.14.2
  - voila>=0.5.11,<0.6
  # The project itself, and the rest of what it needs.
  - pip:
      - --editable .
