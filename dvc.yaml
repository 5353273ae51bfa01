# The pipeline: `dvc repro` runs it for the profile that params/run.yaml names. See docs/pipeline.md.
# Trained members and fits are kept in .cache/, so a stage that runs again retrains only what has changed.
vars:
  - params/run.yaml

stages:
  # The data's fingerprint, on which every other stage depends.
  source:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline source ${item}
      deps: [
        data, src/mortlab/data]
      params:
        - params/${item}.yaml: [data, seed]
      outs:
        - outputs/${item}/source.json: &in_git {cache: false}

  # Training. These stages know nothing of plots or notebooks.
  forecasts_main:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline forecasts ${item} main
      deps: [
        "outputs/${item}/source.json", src/mortlab/data, src/mortlab/evaluation/protocol.py,
        src/mortlab/evaluation/scores.py, src/mortlab/models/acf.py, src/mortlab/models/base.py,
        src/mortlab/models/forecast.py, src/mortlab/models/gapc, src/mortlab/models/networks,
        src/mortlab/models/registry.py, src/mortlab/study/execute.py, src/mortlab/study/pipeline.py,
        src/mortlab/study/profile.py]
      params:
        - params/${item}.yaml: [protocols.main]
      outs:
        - outputs/${item}/forecasts/main/lc10.parquet: *in_git
        - outputs/${item}/forecasts/main/lc20.parquet: *in_git
        - outputs/${item}/forecasts/main/lc30.parquet: *in_git
        - outputs/${item}/forecasts/main/acf.parquet: *in_git
        - outputs/${item}/forecasts/main/cbd.parquet: *in_git
        - outputs/${item}/forecasts/main/ffnn.parquet: *in_git
        - outputs/${item}/forecasts/main/lstm.parquet: *in_git
        - outputs/${item}/forecasts/main/cnn.parquet: *in_git

  forecasts_robustness:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline forecasts ${item} robustness
      deps: [
        "outputs/${item}/source.json", src/mortlab/data, src/mortlab/evaluation/protocol.py,
        src/mortlab/evaluation/scores.py, src/mortlab/models/acf.py, src/mortlab/models/base.py,
        src/mortlab/models/forecast.py, src/mortlab/models/gapc, src/mortlab/models/networks,
        src/mortlab/models/registry.py, src/mortlab/study/execute.py, src/mortlab/study/pipeline.py,
        src/mortlab/study/profile.py]
      params:
        - params/${item}.yaml: [protocols.robustness]
      outs:
        - outputs/${item}/forecasts/robustness/lc10.parquet: *in_git
        - outputs/${item}/forecasts/robustness/lc20.parquet: *in_git
        - outputs/${item}/forecasts/robustness/lc30.parquet: *in_git
        - outputs/${item}/forecasts/robustness/acf.parquet: *in_git
        - outputs/${item}/forecasts/robustness/cbd.parquet: *in_git
        - outputs/${item}/forecasts/robustness/ffnn.parquet: *in_git
        - outputs/${item}/forecasts/robustness/lstm.parquet: *in_git
        - outputs/${item}/forecasts/robustness/cnn.parquet: *in_git

  forecasts_benchmark:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline forecasts ${item} richman-wuthrich
      deps: [
        "outputs/${item}/source.json", src/mortlab/data, src/mortlab/evaluation/protocol.py,
        src/mortlab/evaluation/scores.py, src/mortlab/models/base.py, src/mortlab/models/calibrated_spread.py,
        src/mortlab/models/calibration.py, src/mortlab/models/forecast.py, src/mortlab/models/gapc,
        src/mortlab/models/lc_svd.py, src/mortlab/models/networks, src/mortlab/models/panelnet,
        src/mortlab/models/registry.py, src/mortlab/models/student.py, src/mortlab/study/execute.py,
        src/mortlab/study/pipeline.py, src/mortlab/study/profile.py]
      params:
        - params/${item}.yaml: [protocols.richman-wuthrich]
      outs:
        - outputs/${item}/forecasts/richman-wuthrich/lc-svd.parquet: *in_git
        - outputs/${item}/forecasts/richman-wuthrich/ffnn.parquet: *in_git
        - outputs/${item}/forecasts/richman-wuthrich/lcconv.parquet: *in_git
        - outputs/${item}/forecasts/richman-wuthrich/panelnet.parquet: *in_git

  forecasts_main_panelnet:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline forecasts ${item} main-panelnet --beside main
      deps: [
        "outputs/${item}/source.json", src/mortlab/data, src/mortlab/evaluation/protocol.py,
        src/mortlab/evaluation/scores.py, src/mortlab/models/acf.py, src/mortlab/models/base.py,
        src/mortlab/models/calibrated_spread.py, src/mortlab/models/calibration.py, src/mortlab/models/forecast.py,
        src/mortlab/models/gapc, src/mortlab/models/networks, src/mortlab/models/panelnet,
        src/mortlab/models/registry.py, src/mortlab/models/stack.py, src/mortlab/models/student.py,
        src/mortlab/study/execute.py, src/mortlab/study/pipeline.py, src/mortlab/study/profile.py]
      params:
        - params/${item}.yaml: [protocols.main-panelnet]
      outs:
        - outputs/${item}/forecasts/main/panelnet.parquet: *in_git
        - outputs/${item}/forecasts/main/ffnn-cnn.parquet: *in_git
        - outputs/${item}/forecasts/main/stack.parquet: *in_git

  forecasts_robustness_panelnet:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline forecasts ${item} robustness-panelnet --beside robustness
      deps: [
        "outputs/${item}/source.json", src/mortlab/data, src/mortlab/evaluation/protocol.py,
        src/mortlab/evaluation/scores.py, src/mortlab/models/acf.py, src/mortlab/models/base.py,
        src/mortlab/models/calibrated_spread.py, src/mortlab/models/calibration.py, src/mortlab/models/forecast.py,
        src/mortlab/models/gapc, src/mortlab/models/networks, src/mortlab/models/panelnet,
        src/mortlab/models/registry.py, src/mortlab/models/student.py, src/mortlab/study/execute.py,
        src/mortlab/study/pipeline.py, src/mortlab/study/profile.py]
      params:
        - params/${item}.yaml: [protocols.robustness-panelnet]
      outs:
        - outputs/${item}/forecasts/robustness/panelnet.parquet: *in_git

  # PanelNet's vintages. `make weights` copies those of the hmd profile into the package.
  weights:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.weights ${item}
      deps: [
        "outputs/${item}/source.json", src/mortlab/data, src/mortlab/evaluation/protocol.py,
        src/mortlab/evaluation/scores.py, src/mortlab/models/acf.py, src/mortlab/models/base.py,
        src/mortlab/models/calibrated_spread.py, src/mortlab/models/calibration.py, src/mortlab/models/forecast.py,
        src/mortlab/models/gapc, src/mortlab/models/naive.py, src/mortlab/models/networks,
        src/mortlab/models/panelnet, src/mortlab/models/registry.py, src/mortlab/models/stack.py,
        src/mortlab/models/student.py, src/mortlab/study/profile.py, src/mortlab/study/weights.py]
      params:
        - params/${item}.yaml: [weights, protocols.leaderboard]
      outs:
        - outputs/${item}/weights: *in_git

  # The notebooks, in reading order.
  data:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 01_data
      deps: [
        notebooks/01_data.py, "outputs/${item}/source.json", "outputs/${item}/forecasts/main/cnn.parquet",
        "outputs/${item}/forecasts/robustness/cnn.parquet", src/mortlab/data, src/mortlab/evaluation/protocol.py,
        src/mortlab/evaluation/scores.py, src/mortlab/models/acf.py, src/mortlab/models/base.py,
        src/mortlab/models/forecast.py, src/mortlab/models/gapc, src/mortlab/models/networks,
        src/mortlab/models/registry.py, src/mortlab/plots/diagrams.py, src/mortlab/plots/style.py,
        src/mortlab/plots/surface.py, src/mortlab/study/execute.py, src/mortlab/study/notebook.py,
        src/mortlab/study/pipeline.py, src/mortlab/study/profile.py, src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [spotlight, protocols.main, protocols.robustness]
      outs:
        - outputs/${item}/notebooks/01_data.ipynb: *in_git
        - outputs/${item}/figures/data_coverage.png: *in_git
        - outputs/${item}/figures/data_improvements.png: *in_git
        - outputs/${item}/figures/data_surfaces.png: *in_git
        - outputs/${item}/figures/figure03_process.png: *in_git
        - outputs/${item}/tables/claims_01_data.csv: *in_git
        - outputs/${item}/tables/data_cells.csv: *in_git

  baselines:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 02_baselines
      deps: [
        notebooks/02_baselines.py, "outputs/${item}/source.json", "outputs/${item}/forecasts/main/cnn.parquet",
        src/mortlab/data, src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py,
        src/mortlab/models/acf.py, src/mortlab/models/base.py, src/mortlab/models/forecast.py,
        src/mortlab/models/gapc, src/mortlab/models/networks, src/mortlab/models/registry.py,
        src/mortlab/plots/fan.py, src/mortlab/plots/gapc.py, src/mortlab/plots/scores.py, src/mortlab/plots/style.py,
        src/mortlab/study/execute.py, src/mortlab/study/notebook.py, src/mortlab/study/pipeline.py,
        src/mortlab/study/profile.py, src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [baselines, spotlight, protocols.main]
      outs:
        - outputs/${item}/notebooks/02_baselines.ipynb: *in_git
        - outputs/${item}/figures/baselines_cbd_parameters.png: *in_git
        - outputs/${item}/figures/baselines_coverage.png: *in_git
        - outputs/${item}/figures/baselines_fan.png: *in_git
        - outputs/${item}/figures/baselines_lc_parameters.png: *in_git
        - outputs/${item}/figures/baselines_lc_residuals.png: *in_git
        - outputs/${item}/tables/baselines_bands.csv: *in_git
        - outputs/${item}/tables/baselines_scores.csv: *in_git
        - outputs/${item}/tables/claims_02_baselines.csv: *in_git

  ffnn:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 03_ffnn
      deps: [
        notebooks/03_ffnn.py, "outputs/${item}/source.json", "outputs/${item}/forecasts/main/cnn.parquet",
        src/mortlab/data, src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py,
        src/mortlab/models/acf.py, src/mortlab/models/base.py, src/mortlab/models/forecast.py,
        src/mortlab/models/gapc, src/mortlab/models/networks, src/mortlab/models/registry.py,
        src/mortlab/plots/learning.py, src/mortlab/plots/scores.py, src/mortlab/plots/style.py,
        src/mortlab/plots/trajectories.py, src/mortlab/study/ensembles.py, src/mortlab/study/execute.py,
        src/mortlab/study/notebook.py, src/mortlab/study/pipeline.py, src/mortlab/study/profile.py,
        src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [spotlight, protocols.main]
      outs:
        - outputs/${item}/notebooks/03_ffnn.ipynb: *in_git
        - outputs/${item}/figures/ffnn_errors.png: *in_git
        - outputs/${item}/figures/ffnn_forecasts.png: *in_git
        - outputs/${item}/figures/ffnn_learning.png: *in_git
        - outputs/${item}/tables/claims_03_ffnn.csv: *in_git
        - outputs/${item}/tables/ffnn_scores.csv: *in_git
        - outputs/${item}/tables/ffnn_training.csv: *in_git
        - outputs/${item}/tables/ffnn_tuning.csv: *in_git

  lstm:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 04_lstm
      deps: [
        notebooks/04_lstm.py, "outputs/${item}/source.json", "outputs/${item}/forecasts/main/cnn.parquet",
        src/mortlab/data, src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py,
        src/mortlab/models/acf.py, src/mortlab/models/base.py, src/mortlab/models/forecast.py,
        src/mortlab/models/gapc, src/mortlab/models/networks, src/mortlab/models/registry.py,
        src/mortlab/plots/learning.py, src/mortlab/plots/scores.py, src/mortlab/plots/style.py,
        src/mortlab/plots/trajectories.py, src/mortlab/study/ensembles.py, src/mortlab/study/execute.py,
        src/mortlab/study/notebook.py, src/mortlab/study/pipeline.py, src/mortlab/study/profile.py,
        src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [spotlight, protocols.main]
      outs:
        - outputs/${item}/notebooks/04_lstm.ipynb: *in_git
        - outputs/${item}/figures/lstm_errors.png: *in_git
        - outputs/${item}/figures/lstm_forecasts.png: *in_git
        - outputs/${item}/figures/lstm_learning.png: *in_git
        - outputs/${item}/tables/claims_04_lstm.csv: *in_git
        - outputs/${item}/tables/lstm_scores.csv: *in_git
        - outputs/${item}/tables/lstm_training.csv: *in_git
        - outputs/${item}/tables/lstm_tuning.csv: *in_git

  cnn:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 05_cnn
      deps: [
        notebooks/05_cnn.py, "outputs/${item}/source.json", "outputs/${item}/forecasts/main/cnn.parquet",
        src/mortlab/data, src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py,
        src/mortlab/evaluation/surrogate.py, src/mortlab/models/acf.py, src/mortlab/models/base.py,
        src/mortlab/models/forecast.py, src/mortlab/models/gapc, src/mortlab/models/networks,
        src/mortlab/models/registry.py, src/mortlab/plots/diagrams.py, src/mortlab/plots/learning.py,
        src/mortlab/plots/scores.py, src/mortlab/plots/style.py, src/mortlab/plots/surface.py,
        src/mortlab/plots/surrogate.py, src/mortlab/study/ensembles.py, src/mortlab/study/execute.py,
        src/mortlab/study/notebook.py, src/mortlab/study/pipeline.py, src/mortlab/study/profile.py,
        src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [spotlight, surrogate, protocols.main]
      outs:
        - outputs/${item}/notebooks/05_cnn.ipynb: *in_git
        - outputs/${item}/figures/cnn_learning.png: *in_git
        - outputs/${item}/figures/figure01_input_matrix.png: *in_git
        - outputs/${item}/figures/figure02_architecture.png: *in_git
        - outputs/${item}/figures/figure04_surrogate.png: *in_git
        - outputs/${item}/tables/claims_05_cnn.csv: *in_git
        - outputs/${item}/tables/cnn_scores.csv: *in_git
        - outputs/${item}/tables/cnn_surrogate.csv: *in_git
        - outputs/${item}/tables/cnn_training.csv: *in_git
        - outputs/${item}/tables/cnn_tuning.csv: *in_git

  comparison:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 06_comparison
      deps: [
        notebooks/06_comparison.py, "outputs/${item}/source.json", "outputs/${item}/forecasts/main/cnn.parquet",
        src/mortlab/data, src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py,
        src/mortlab/models/acf.py, src/mortlab/models/base.py, src/mortlab/models/forecast.py,
        src/mortlab/models/gapc, src/mortlab/models/networks, src/mortlab/models/registry.py,
        src/mortlab/plots/scores.py, src/mortlab/plots/style.py, src/mortlab/plots/trajectories.py,
        src/mortlab/study/ensembles.py, src/mortlab/study/execute.py, src/mortlab/study/notebook.py,
        src/mortlab/study/pipeline.py, src/mortlab/study/profile.py, src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [spotlight, protocols.main]
      outs:
        - outputs/${item}/notebooks/06_comparison.ipynb: *in_git
        - outputs/${item}/figures/figure05_mdape.png: *in_git
        - outputs/${item}/figures/figure06_low_mortality.png: *in_git
        - outputs/${item}/tables/claims_06_comparison.csv: *in_git
        - outputs/${item}/tables/table1_goodness_of_fit.csv: *in_git
        - outputs/${item}/tables/table2_forecast_errors.csv: *in_git

  intervals:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 07_intervals
      deps: [
        notebooks/07_intervals.py, "outputs/${item}/source.json", "outputs/${item}/forecasts/main/cnn.parquet",
        src/mortlab/data, src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py,
        src/mortlab/models/acf.py, src/mortlab/models/base.py, src/mortlab/models/forecast.py,
        src/mortlab/models/gapc, src/mortlab/models/networks, src/mortlab/models/registry.py,
        src/mortlab/plots/scores.py, src/mortlab/plots/style.py, src/mortlab/plots/trajectories.py,
        src/mortlab/plots/variances.py, src/mortlab/study/ensembles.py, src/mortlab/study/execute.py,
        src/mortlab/study/notebook.py, src/mortlab/study/pipeline.py, src/mortlab/study/profile.py,
        src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [spotlight, protocols.main]
      outs:
        - outputs/${item}/notebooks/07_intervals.ipynb: *in_git
        - outputs/${item}/figures/figure07_coverage.png: *in_git
        - outputs/${item}/figures/figure08_variances.png: *in_git
        - outputs/${item}/figures/figure09_intervals.png: *in_git
        - outputs/${item}/figures/intervals_calibration.png: *in_git
        - outputs/${item}/tables/claims_07_intervals.csv: *in_git
        - outputs/${item}/tables/table3_prediction_intervals.csv: *in_git

  robustness:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 08_robustness
      deps: [
        notebooks/08_robustness.py, "outputs/${item}/source.json", "outputs/${item}/forecasts/main/cnn.parquet",
        "outputs/${item}/forecasts/robustness/cnn.parquet", src/mortlab/data, src/mortlab/evaluation/protocol.py,
        src/mortlab/evaluation/scores.py, src/mortlab/models/acf.py, src/mortlab/models/base.py,
        src/mortlab/models/forecast.py, src/mortlab/models/gapc, src/mortlab/models/networks,
        src/mortlab/models/registry.py, src/mortlab/plots/scores.py, src/mortlab/plots/style.py,
        src/mortlab/study/ensembles.py, src/mortlab/study/execute.py, src/mortlab/study/notebook.py,
        src/mortlab/study/pipeline.py, src/mortlab/study/profile.py, src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [spotlight, protocols.main, protocols.robustness]
      outs:
        - outputs/${item}/notebooks/08_robustness.ipynb: *in_git
        - outputs/${item}/figures/robustness_by_age.png: *in_git
        - outputs/${item}/figures/robustness_mdape.png: *in_git
        - outputs/${item}/tables/claims_08_robustness.csv: *in_git
        - outputs/${item}/tables/robustness_all_ages.csv: *in_git
        - outputs/${item}/tables/robustness_intervals.csv: *in_git
        - outputs/${item}/tables/table4_robustness.csv: *in_git

  long_term:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 09_long_term
      deps: [
        notebooks/09_long_term.py, "outputs/${item}/source.json", "outputs/${item}/forecasts/main/cnn.parquet",
        src/mortlab/data, src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py,
        src/mortlab/lifetables, src/mortlab/models/acf.py, src/mortlab/models/base.py, src/mortlab/models/forecast.py,
        src/mortlab/models/gapc, src/mortlab/models/networks, src/mortlab/models/registry.py,
        src/mortlab/plots/outlook.py, src/mortlab/plots/scores.py, src/mortlab/plots/style.py,
        src/mortlab/study/ensembles.py, src/mortlab/study/execute.py, src/mortlab/study/notebook.py,
        src/mortlab/study/pipeline.py, src/mortlab/study/profile.py, src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [long_term, spotlight, protocols.main]
      outs:
        - outputs/${item}/notebooks/09_long_term.ipynb: *in_git
        - outputs/${item}/figures/figure10_long_term.png: *in_git
        - outputs/${item}/figures/long_term_annuities.png: *in_git
        - outputs/${item}/figures/long_term_improvement.png: *in_git
        - outputs/${item}/tables/claims_09_long_term.csv: *in_git
        - outputs/${item}/tables/long_term_annuities.csv: *in_git

  gapc_and_ffnn:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 10_gapc_and_ffnn
      deps: [
        notebooks/10_gapc_and_ffnn.py, "outputs/${item}/source.json", src/mortlab/data,
        src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py, src/mortlab/models/base.py,
        src/mortlab/models/forecast.py, src/mortlab/models/gapc, src/mortlab/models/networks,
        src/mortlab/models/registry.py, src/mortlab/plots/style.py, src/mortlab/plots/trajectories.py,
        src/mortlab/study/execute.py, src/mortlab/study/notebook.py, src/mortlab/study/pipeline.py,
        src/mortlab/study/profile.py, src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [gapc_and_ffnn, protocols.glab-grzenda]
      outs:
        - outputs/${item}/notebooks/10_gapc_and_ffnn.ipynb: *in_git
        - outputs/${item}/figures/gapc_first_and_last_year.png: *in_git
        - outputs/${item}/figures/gapc_forecasts_female.png: *in_git
        - outputs/${item}/figures/gapc_forecasts_male.png: *in_git
        - outputs/${item}/figures/gapc_rates_female.png: *in_git
        - outputs/${item}/figures/gapc_rates_male.png: *in_git
        - outputs/${item}/tables/claims_10_gapc_and_ffnn.csv: *in_git
        - outputs/${item}/tables/gapc_ffnn_search.csv: *in_git
        - outputs/${item}/tables/gapc_fits.csv: *in_git
        - outputs/${item}/tables/gapc_mse_by_population.csv: *in_git
        - outputs/${item}/tables/gapc_total_mse.csv: *in_git

  forest:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 11_forest
      deps: [
        notebooks/11_forest.py, "outputs/${item}/source.json", src/mortlab/data, src/mortlab/evaluation/log_scores.py,
        src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py, src/mortlab/models/base.py,
        src/mortlab/models/forecast.py, src/mortlab/models/forest.py, src/mortlab/models/gapc,
        src/mortlab/models/networks, src/mortlab/models/registry.py, src/mortlab/models/trees.py,
        src/mortlab/plots/scores.py, src/mortlab/plots/style.py, src/mortlab/plots/surface.py,
        src/mortlab/plots/trajectories.py, src/mortlab/study/execute.py, src/mortlab/study/notebook.py,
        src/mortlab/study/pipeline.py, src/mortlab/study/profile.py, src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [forest, protocols.milliman-2, protocols.milliman-1]
      outs:
        - outputs/${item}/notebooks/11_forest.ipynb: *in_git
        - outputs/${item}/figures/forest_errors.png: *in_git
        - outputs/${item}/figures/forest_surface.png: *in_git
        - outputs/${item}/figures/forest_trend.png: *in_git
        - outputs/${item}/tables/claims_11_forest.csv: *in_git
        - outputs/${item}/tables/forest_by_country.csv: *in_git
        - outputs/${item}/tables/forest_scores.csv: *in_git

  lc_lstm:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 12_lc_lstm
      deps: [
        notebooks/12_lc_lstm.py, "outputs/${item}/source.json", src/mortlab/data, src/mortlab/evaluation/indices.py,
        src/mortlab/evaluation/log_scores.py, src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py,
        src/mortlab/models/base.py, src/mortlab/models/forecast.py, src/mortlab/models/gapc,
        src/mortlab/models/hybrids.py, src/mortlab/models/index_lstm, src/mortlab/models/registry.py,
        src/mortlab/plots/indices.py, src/mortlab/plots/style.py, src/mortlab/plots/trajectories.py,
        src/mortlab/study/execute.py, src/mortlab/study/notebook.py, src/mortlab/study/pipeline.py,
        src/mortlab/study/profile.py, src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [lc_lstm, protocols.marino-1950, protocols.marino-1960]
      outs:
        - outputs/${item}/notebooks/12_lc_lstm.ipynb: *in_git
        - outputs/${item}/figures/lc_lstm_indices.png: *in_git
        - outputs/${item}/figures/lc_lstm_long_run_1950.png: *in_git
        - outputs/${item}/figures/lc_lstm_long_run_1960.png: *in_git
        - outputs/${item}/tables/claims_12_lc_lstm.csv: *in_git
        - outputs/${item}/tables/lc_lstm_scores.csv: *in_git
        - outputs/${item}/tables/lc_lstm_settings.csv: *in_git

  cbd_lstm:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 13_cbd_lstm
      deps: [
        notebooks/13_cbd_lstm.py, "outputs/${item}/source.json", src/mortlab/data, src/mortlab/evaluation/indices.py,
        src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py, src/mortlab/models/base.py,
        src/mortlab/models/forecast.py, src/mortlab/models/gapc, src/mortlab/models/hybrids.py,
        src/mortlab/models/index_lstm, src/mortlab/models/registry.py, src/mortlab/plots/indices.py,
        src/mortlab/plots/style.py, src/mortlab/plots/trajectories.py, src/mortlab/study/execute.py,
        src/mortlab/study/notebook.py, src/mortlab/study/pipeline.py, src/mortlab/study/profile.py,
        src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [cbd_lstm, protocols.odhiambo-long, protocols.odhiambo-short]
      outs:
        - outputs/${item}/notebooks/13_cbd_lstm.ipynb: *in_git
        - outputs/${item}/figures/cbd_lstm_rates.png: *in_git
        - outputs/${item}/figures/cbd_lstm_slopes.png: *in_git
        - outputs/${item}/tables/cbd_lstm_ratios.csv: *in_git
        - outputs/${item}/tables/cbd_lstm_scores.csv: *in_git
        - outputs/${item}/tables/cbd_lstm_settings.csv: *in_git
        - outputs/${item}/tables/claims_13_cbd_lstm.csv: *in_git

  benchmark:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 14_benchmark
      deps: [
        notebooks/14_benchmark.py, "outputs/${item}/source.json",
        "outputs/${item}/forecasts/richman-wuthrich/panelnet.parquet", src/mortlab/data,
        src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py, src/mortlab/models/base.py,
        src/mortlab/models/calibrated_spread.py, src/mortlab/models/calibration.py, src/mortlab/models/forecast.py,
        src/mortlab/models/gapc, src/mortlab/models/lc_svd.py, src/mortlab/models/networks,
        src/mortlab/models/panelnet, src/mortlab/models/registry.py, src/mortlab/models/student.py,
        src/mortlab/plots/scores.py, src/mortlab/plots/style.py, src/mortlab/study/execute.py,
        src/mortlab/study/notebook.py, src/mortlab/study/pipeline.py, src/mortlab/study/profile.py,
        src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [protocols.richman-wuthrich]
      outs:
        - outputs/${item}/notebooks/14_benchmark.ipynb: *in_git
        - outputs/${item}/figures/benchmark_by_age.png: *in_git
        - outputs/${item}/figures/benchmark_by_population.png: *in_git
        - outputs/${item}/tables/benchmark_by_sex.csv: *in_git
        - outputs/${item}/tables/benchmark_scores.csv: *in_git
        - outputs/${item}/tables/claims_14_benchmark.csv: *in_git

  panelnet:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 15_panelnet
      deps: [
        notebooks/15_panelnet.py, "outputs/${item}/source.json", "outputs/${item}/forecasts/main/stack.parquet",
        "outputs/${item}/forecasts/robustness/panelnet.parquet", src/mortlab/data,
        src/mortlab/evaluation/leaderboard.py, src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py,
        src/mortlab/lifetables, src/mortlab/models/acf.py, src/mortlab/models/base.py,
        src/mortlab/models/calibrated_spread.py, src/mortlab/models/calibration.py, src/mortlab/models/forecast.py,
        src/mortlab/models/gapc, src/mortlab/models/networks, src/mortlab/models/panelnet,
        src/mortlab/models/registry.py, src/mortlab/models/stack.py, src/mortlab/models/student.py,
        src/mortlab/plots/fan.py, src/mortlab/plots/panelnet.py, src/mortlab/plots/scores.py,
        src/mortlab/plots/style.py, src/mortlab/plots/trajectories.py, src/mortlab/study/execute.py,
        src/mortlab/study/notebook.py, src/mortlab/study/pipeline.py, src/mortlab/study/profile.py,
        src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [panelnet, spotlight, protocols.main-panelnet, protocols.robustness-panelnet]
      outs:
        - outputs/${item}/notebooks/15_panelnet.ipynb: *in_git
        - outputs/${item}/figures/panelnet_calibration.png: *in_git
        - outputs/${item}/figures/panelnet_errors.png: *in_git
        - outputs/${item}/figures/panelnet_fifty_years.png: *in_git
        - outputs/${item}/figures/panelnet_learned.png: *in_git
        - outputs/${item}/figures/panelnet_low_mortality.png: *in_git
        - outputs/${item}/tables/panelnet_ablations.csv: *in_git
        - outputs/${item}/tables/panelnet_left_out.csv: *in_git
        - outputs/${item}/tables/panelnet_main.csv: *in_git
        - outputs/${item}/tables/panelnet_patchy.csv: *in_git
        - outputs/${item}/tables/panelnet_robustness.csv: *in_git
        - outputs/${item}/tables/stack_weights.csv: *in_git

  leaderboard:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 16_leaderboard
      deps: [
        notebooks/16_leaderboard.py, "outputs/${item}/source.json", "outputs/${item}/forecasts/main/cnn.parquet",
        "outputs/${item}/forecasts/robustness/cnn.parquet", src/mortlab/data, src/mortlab/evaluation/leaderboard.py,
        src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py, src/mortlab/lifetables,
        src/mortlab/models/acf.py, src/mortlab/models/base.py, src/mortlab/models/calibrated_spread.py,
        src/mortlab/models/calibration.py, src/mortlab/models/forecast.py, src/mortlab/models/gapc,
        src/mortlab/models/naive.py, src/mortlab/models/networks, src/mortlab/models/panelnet,
        src/mortlab/models/registry.py, src/mortlab/models/stack.py, src/mortlab/models/student.py,
        src/mortlab/plots/leaderboard.py, src/mortlab/plots/scores.py, src/mortlab/plots/style.py,
        src/mortlab/study/execute.py, src/mortlab/study/leaderboard.py, src/mortlab/study/notebook.py,
        src/mortlab/study/pipeline.py, src/mortlab/study/profile.py, src/mortlab/study/prose.py]
      params:
        - params/${item}.yaml: [leaderboard, protocols.main, protocols.robustness, protocols.leaderboard]
      outs:
        - outputs/${item}/notebooks/16_leaderboard.ipynb: *in_git
        - outputs/${item}/figures/leaderboard_coverage.png: *in_git
        - outputs/${item}/figures/leaderboard_pandemic.png: *in_git
        - outputs/${item}/figures/leaderboard_ratios.png: *in_git
        - outputs/${item}/figures/leaderboard_scores.png: *in_git
        - outputs/${item}/tables/leaderboard_by_origin.csv: *in_git
        - outputs/${item}/tables/leaderboard_coverage.csv: *in_git
        - outputs/${item}/tables/leaderboard_life_expectancy.csv: *in_git
        - outputs/${item}/tables/leaderboard_noise_floor.csv: *in_git
        - outputs/${item}/tables/leaderboard_pandemic.csv: *in_git
        - outputs/${item}/tables/leaderboard_pooled.csv: *in_git
        - outputs/${item}/tables/leaderboard_ratios.csv: *in_git
        - outputs/${item}/tables/leaderboard_seconds.csv: *in_git
        - outputs/${item}/tables/leaderboard_shared_origins.csv: *in_git

  tutorial:
    foreach: ${profiles}
    do:
      cmd: python -m mortlab.study.pipeline notebook ${item} 17_tutorial
      deps: [
        notebooks/17_tutorial.py, "outputs/${item}/source.json", src/mortlab/data, src/mortlab/evaluation/backtest.py,
        src/mortlab/evaluation/protocol.py, src/mortlab/evaluation/scores.py, src/mortlab/lifetables,
        src/mortlab/models/base.py, src/mortlab/models/calibrated_spread.py, src/mortlab/models/calibration.py,
        src/mortlab/models/forecast.py, src/mortlab/models/gapc, src/mortlab/models/naive.py,
        src/mortlab/models/panelnet, src/mortlab/models/registry.py, src/mortlab/models/student.py,
        src/mortlab/study/execute.py, src/mortlab/study/pipeline.py, src/mortlab/study/profile.py]
      params:
        - params/${item}.yaml: [format]
      outs:
        - outputs/${item}/notebooks/17_tutorial.ipynb: *in_git
