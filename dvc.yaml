# The pipeline: `dvc repro` runs it for the profile that params/run.yaml names. See docs/pipeline.md.
# A stage that runs again finds its fits in .cache/, so it retrains only what has changed.
vars:
  - params/run.yaml
  # The project's own environment if it has one, and else the active one. On Windows, write just: python
  - python: env PATH="$PWD/.venv/bin:$PATH" python
  - notebooks:
      - 01_data
      - 02_baselines
      - 03_ffnn
      - 04_lstm
      - 05_cnn
      - 06_comparison
      - 07_intervals
      - 08_robustness
      - 09_long_term
      - 10_gapc_and_ffnn
      - 11_forest
      - 12_lc_lstm
      - 13_cbd_lstm
      - 14_benchmark
      - 15_panelnet
      - 16_leaderboard
      - 17_tutorial
      - 18_fifty_years
      - 19_beyond_the_hmd
      - 20_shocks
      - 21_scheme
      - 22_scorecard

stages:
  # Checks the data, and takes a fingerprint of it and of the parameters. Your files may lie anywhere.
  source:
    foreach: ${profiles}
    do:
      cmd: ${python} -m mortlab_study.stages ${item} source
      always_changed: true
      outs:
        - outputs/.stages/source/${item}/source.json: &untracked {cache: false}
        - outputs/.stages/done/${item}/source: *untracked

  # Every protocol's fits and forecasts, the metrics, and PanelNet's weights.
  train:
    foreach: ${profiles}
    do:
      cmd: ${python} -m mortlab_study.stages ${item} train
      deps: [toolkit, src, requirements.txt, "outputs/.stages/source/${item}/source.json"]
      outs:
        - outputs/.stages/done/${item}/train: *untracked

  notebook:
    matrix: {profile: "${profiles}", name: "${notebooks}"}
    cmd: ${python} -m mortlab_study.stages ${item.profile} ${item.name}
    deps:
      - notebooks/${item.name}.py
      - toolkit
      - src
      - requirements.txt
      - outputs/.stages/source/${item.profile}/source.json
      - outputs/.stages/done/${item.profile}/train
    outs:
      - outputs/.stages/done/${item.profile}/${item.name}: *untracked

  # Puts every table, figure, forecast and executed notebook in outputs/<profile>/.
  gather:
    foreach: ${profiles}
    do:
      cmd: ${python} -m mortlab_study.stages ${item} gather
      always_changed: true
      deps: ["outputs/.stages/done/${item}"]

params: [params/base.yaml, params/demo.yaml, params/hmd.yaml]
metrics: [outputs/demo/metrics.json, outputs/hmd/metrics.json]
plots:
  - main:
      x: horizon
      y:
        outputs/${profiles[0]}/plots/main.csv: [lc10, acf, ffnn, lstm, cnn, panelnet]
      y_label: MdAPE, %
  - robustness:
      x: horizon
      y:
        outputs/${profiles[0]}/plots/robustness.csv: [lc20, acf, ffnn, lstm, cnn, panelnet]
      y_label: MdAPE, %
  - outputs/${profiles[0]}/figures
