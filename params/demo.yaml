# Simulated data and tiny models: everything runs in minutes, and proves nothing about real mortality.
format: 1
seed: 2022
data: demo

# The main paper's networks. Each is tuned on its `grid` by threefold cross-validation, at every origin.
networks:
  ffnn: &ffnn
    model: ffnn
    members: 2
    epochs: 4
    layers: 2
    width: 16
    tuning_epochs: 1
    grid: {learning_rate: [0.003, 0.02]}
  lstm: &lstm
    model: lstm
    members: 2
    epochs: 2
    units: [4]
    tuning_epochs: 1
    grid: {learning_rate: [0.003, 0.03]}
  cnn: &cnn
    model: cnn
    members: 4
    epochs: 15
    batch_size: 32
    filters: 3
    dense: 12
    anneal: 1.0
    tuning_epochs: 2
    grid: {learning_rate: [0.0005, 0.004]}

protocols:
  # Schnürch and Korn (2022). Their baselines' bands leave out Poisson noise.
  main: &main
    origin: 2006
    horizon: 10
    countries: [SIM_A, SIM_B, SIM_C, SIM_D, SIM_E]
    ages: [60, 89]
    pool_ages: [0, 100]
    pool_without: []
    models: &paper_models
      lc10: &lc10 {model: lc, window: 10, poisson_noise: false}
      lc20: &lc20 {model: lc, window: 20, poisson_noise: false}
      lc30: &lc30 {model: lc, window: 30, poisson_noise: false}
      acf: &acf {model: acf, window: 20, poisson_noise: false}
      cbd: &cbd {model: cbd, window: 20, link: logit, poisson_noise: false}
      ffnn: *ffnn
      lstm: *lstm
      cnn: *cnn

  robustness: &robustness
    <<: *main
    origin: 1996
    horizon: 20
    min_years: 20

  # The same two tests, with our own models beside the paper's.
  main-panelnet:
    <<: *main
    models:
      <<: *paper_models
      panelnet: &panelnet {model: panelnet, train: true, members: 1, steps: 150, backtests: [10]}
      ffnn-cnn: {model: stack, members: [*ffnn, *cnn]}  # its backtest reuses the members of robustness
      stack: {model: stack, members: [*panelnet, *ffnn, *cnn]}

  robustness-panelnet:
    <<: *robustness
    models:
      <<: *paper_models
      panelnet: *panelnet

  # Richman and Wüthrich (2021), and Perla and others (2021): the field's usual benchmark.
  richman-wuthrich: &benchmark
    first_year: 1950
    origin: 1999
    horizon: 17
    countries: [SIM_A, SIM_C, SIM_E]
    ages: [0, 99]
    impute: true  # a zero or missing rate becomes that year's mean over the countries
    models:
      lc-svd: {model: lc-svd}
      ffnn: &deep6 {model: ffnn, members: 2, epochs: 10, batch_size: 128, learning_rate: 0.01,
        layers: 2, width: 16, dropout: 0.0}
      lcconv: {model: lcconv, members: 2, epochs: 200, learning_rate: 0.01, validation: 0.0}
      panelnet: *panelnet

  # The main paper's countries and ages, at each of the origins in the section leaderboard.
  leaderboard:
    <<: *main
    models:
      lc10: *lc10
      acf: *acf
      cnn: *cnn
      panelnet: *panelnet
      stack: {model: stack, members: [*panelnet, *lc10]}

  # Głąb and Grzenda (2024). Every cohort effect follows StMoMo's default, an ARIMA(1,1,0) with drift.
  glab-grzenda:
    first_year: 1985
    origin: 2007
    horizon: 11
    merge: {SIM_AF: [SIM_A, SIM_F]}
    countries: [SIM_AF, SIM_C, SIM_D]
    ages: [0, 99]
    models:
      ffnn-base: &base_ffnn
        model: ffnn
        activation: relu
        bootstrap: false
        members: 1
        layers: 2
        width: 16
        dropout: 0.0
        batch_size: 128
        learning_rate: 0.003
        epochs: 15
      ffnn-tuned:
        <<: *base_ffnn
        members: 4
        keep: 4
        folds: 1
        tuning_epochs: 8
        grid_share: 0.75
        # Small steps: large ones magnify the rounding in which processors differ, and nbval then fails.
        grid: {learning_rate: [0.001, 0.002, 0.003, 0.004, 0.005, 0.006, 0.008, 0.01]}
      lc: {model: lc}
      cbd: {model: cbd}
      rh: {model: rh}
      apc: {model: apc}
      m7: {model: m7, cohort_projection: [1, 1, 0]}
      plat: {model: plat, cohort_projection: [1, 1, 0]}

  # Milliman's white paper on random forests: the benchmark's countries, in two splits.
  milliman-2: &milliman
    <<: *benchmark
    countries: [SIM_A, SIM_D]
    ages: [0, 94]
    models:
      lc: {model: lc, projection: auto-arima}
      apc: {model: apc, projection: auto-arima}
      ffnn: {<<: *deep6, cohort: true}
      forest: {model: forest, trees: 5}
      forest-change: {model: forest, target: change, trees: 5}

  milliman-1:
    <<: *milliman
    origin: 1990
    horizon: 9
    min_years: 8  # keeps Israel and Slovenia, as the paper does

  # Marino, Levantesi and Nigri (2021). Their bands are those of the index alone.
  marino-1950: &marino
    first_year: 1950
    origin: 2000
    horizon: 18
    countries: [SIM_A]
    ages: [0, 99]
    models:
      lc: {model: lc, projection: auto-arima, poisson_noise: false}
      lc-lstm: {model: lc-lstm, members: 20, units: 8, poisson_noise: false}

  marino-1960:
    <<: *marino
    first_year: 1960

  # Odhiambo, Weke and Ngare (2021). Each series is split 80 to 20, and ends before the pandemic.
  odhiambo-long: &odhiambo
    first_year: 1950
    origin: 2005
    horizon: 14
    countries: [SIM_B]
    ages: [60, 89]
    models:
      m8: {model: m8, link: logit, projection: auto-arima}
      cbd-lstm: {model: cbd-lstm, members: 20, units: 8, projection: auto-arima}

  odhiambo-short:
    <<: *odhiambo
    first_year: 1992
    origin: 2013
    horizon: 6
    countries: [SIM_F]

# The populations and ages that the main paper's figures single out.
spotlight:
  typical: [SIM_A, female]
  low_mortality: [SIM_B, female]
  small: [SIM_E, female]
  ages: [60, 65, 71, 77, 83, 89]

baselines:
  bootstrap: 10  # refits of Lee-Carter, to show parameter error

surrogate:
  recent_from: 1980  # a second surrogate sees only these years

long_term:
  models: [lc30, acf, ffnn, lstm, cnn]
  horizons: [1, 10, 20, 30]
  annuity: {age: 60, term: 30, interest: 0.005}  # our terms; the paper's are in its supplement

# PanelNet's vintages, each trained on the protocol's pool up to that year.
weights:
  protocol: leaderboard
  vintages: [2006]
  model: *panelnet

panelnet:
  stacks: [ffnn-cnn, stack]
  # Ablations and left-out countries use an uncalibrated ensemble at these origins.
  small: {backtests: []}
  origins: [2006]
  ablations: [slopes, cohort]
  folds: 2

leaderboard:
  origins: [1996, 2006]
  plotted: [lc10, acf, cnn, panelnet]
  costly: [ffnn, lstm]  # these have only the origins of main and robustness
  levels: [0.5, 0.8, 0.95]
  life_expectancy: {age: 65, paths: 100, models: [lc10, panelnet]}
  pandemic: {origin: 2019, horizon: 2, models: [lc10, panelnet]}

gapc_and_ffnn:
  year: 2014  # the test year whose age profiles are drawn

forest:
  example: [SIM_A, male]

lc_lstm:  # the long-run forecast
  example: [SIM_A, male]
  age: 65
  last_year: 2050

cbd_lstm:
  own_file: null  # a file of your own deaths and exposures, to study beside the two series
