# Real data, at a size that two cores can run in a couple of hours.
format: 1
seed: 2022
data: data/hmd

# The main paper's networks. Each is tuned on its `grid` by threefold cross-validation, at every origin.
networks:
  ffnn: &ffnn
    model: ffnn
    members: 100
    epochs: 4
    layers: 3
    width: 64
    dropout: 0.02
    learning_rate: 0.01
    anneal: 0.75
    tuning_epochs: 1
    grid: {activation: [tanh, relu]}
  lstm: &lstm
    model: lstm
    members: 4
    epochs: 3
    tuning_epochs: 1
    grid: {learning_rate: [0.003, 0.01]}
  cnn: &cnn
    model: cnn
    members: 64
    epochs: 20
    tuning_epochs: 8
    grid: {learning_rate: [0.008, 0.012]}

protocols:
  # Schnürch and Korn (2022). Their baselines' bands leave out Poisson noise.
  main: &main
    origin: 2006
    horizon: 10
    countries: [AUS, AUT, BLR, CAN, CHE, CZE, DEUTE, DEUTW, DNK, ESP, EST, FRATNP, GBRTENW, GBR_NIR,
      GBR_SCO, HUN, ISL, ISR, JPN, LTU, LVA, NLD, POL, SVK, SVN, SWE, USA]
    ages: [60, 89]
    pool_ages: [0, 100]
    pool_without: [DEUTNP, FRACNP, GBRCENW, GBR_NP, NZL_MA, NZL_NM]  # these overlap other series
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
      panelnet: &panelnet {model: panelnet, train: true}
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
    countries: [AUS, AUT, BEL, BGR, BLR, CAN, CHE, CZE, DNK, ESP, EST, FIN, FRATNP, GBRTENW, GBR_NIR,
      GBR_SCO, GRC, HUN, IRL, ISL, ISR, ITA, JPN, LTU, LUX, LVA, NLD, NOR, NZL_NM, POL, PRT, RUS, SVK, SVN,
      SWE, TWN, UKR, USA]
    ages: [0, 99]
    impute: true  # a zero or missing rate becomes that year's mean over the countries
    models:
      lc-svd: {model: lc-svd}
      ffnn: &deep6 {model: ffnn, members: 2, epochs: 15, bootstrap: false}
      lcconv: {model: lcconv, members: 4, epochs: 500, bootstrap: false}
      panelnet: *panelnet

  # The main paper's countries and ages, at each of the origins in the section leaderboard.
  leaderboard:
    <<: *main
    models:
      naive: {model: naive, window: 20}
      lc10: *lc10
      lc20: *lc20
      acf: *acf
      cbd: *cbd
      apc: {model: apc, window: 20}
      plat: {model: plat, window: 20}
      cnn: {<<: *cnn, members: 32}
      panelnet: *panelnet
      stack: {model: stack, members: [*panelnet, {model: lc, window: 20}, {model: naive, window: 20}]}

  # Głąb and Grzenda (2024). Every cohort effect follows StMoMo's default, an ARIMA(1,1,0) with drift.
  glab-grzenda:
    first_year: 1960
    origin: 2007
    horizon: 11
    merge: {DEUT: [DEUTE, DEUTW]}
    countries: [DEUT, ESP, FRATNP, HUN, ITA, LTU, LVA, POL, PRT]
    ages: [0, 99]
    models:
      ffnn-base: &base_ffnn
        model: ffnn
        activation: relu
        bootstrap: false
        members: 1
        layers: 6
        width: 128
        dropout: 0.05
        batch_size: 400
        learning_rate: 0.01  # with cosine decay, which suits few epochs better than the paper's schedule
        epochs: 25
      ffnn-tuned:
        <<: *base_ffnn
        members: 4
        keep: 4
        folds: 1
        tuning_epochs: 5
        grid_share: 0.33  # a far smaller grid than the paper's, so a larger share of it
        grid: {layers: [3, 6], width: [64, 128], dropout: [0.01, 0.05], learning_rate: [0.003, 0.01, 0.03]}
      lc: {model: lc}
      cbd: {model: cbd}
      rh: {model: rh}
      apc: {model: apc}
      m7: {model: m7, cohort_projection: [1, 1, 0]}
      plat: {model: plat, cohort_projection: [1, 1, 0]}

  # Milliman's white paper on random forests: the benchmark's countries, in two splits.
  milliman-2: &milliman
    <<: *benchmark
    ages: [0, 94]
    models:
      lc: {model: lc, projection: auto-arima}
      apc: {model: apc, projection: auto-arima}
      ffnn: {<<: *deep6, cohort: true, epochs: 8}
      forest: {model: forest, trees: 300}
      forest-change: {model: forest, target: change, trees: 100}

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
    countries: [AUS, ESP, JPN]
    ages: [0, 99]
    models:
      lc: {model: lc, projection: auto-arima, poisson_noise: false}
      lc-lstm: {model: lc-lstm, members: 1000, poisson_noise: false}

  marino-1960:
    <<: *marino
    first_year: 1960

  # Odhiambo, Weke and Ngare (2021). Each series is split 80 to 20, and ends before the pandemic.
  odhiambo-long: &odhiambo
    first_year: 1950
    origin: 2005
    horizon: 14
    countries: [GBR_NP]
    ages: [60, 89]
    models:
      m8: {model: m8, link: logit, projection: auto-arima}
      cbd-lstm: {model: cbd-lstm, members: 200, projection: auto-arima}

  odhiambo-short:
    <<: *odhiambo
    first_year: 1992
    origin: 2013
    horizon: 6
    countries: [CHL]

# The populations and ages that the main paper's figures single out.
spotlight:
  typical: [GBRTENW, female]
  low_mortality: [JPN, female]
  small: [ISL, female]
  ages: [60, 65, 71, 77, 83, 89]

baselines:
  bootstrap: 200  # refits of Lee-Carter, to show parameter error

surrogate:
  recent_from: 1980  # a second surrogate sees only these years

long_term:
  models: [lc30, acf, ffnn, lstm, cnn]
  horizons: [1, 10, 20, 30]
  annuity: {age: 60, term: 30, interest: 0.005}  # our terms; the paper's are in its supplement

# PanelNet's vintages, each trained on the protocol's pool up to that year.
weights:
  protocol: leaderboard
  vintages: [1999, 2004, 2009, 2014, 2019]
  model: *panelnet

panelnet:
  stacks: [ffnn-cnn, stack]
  # Ablations and left-out countries use a smaller, uncalibrated ensemble at these origins.
  small: {members: 3, backtests: []}
  origins: [1986, 1996, 2006]
  ablations: [age and sex, size, level, slopes, shocks, other sex, cohort]
  folds: 3

leaderboard:
  origins: [1986, 1991, 1996, 2001, 2006, 2009]
  plotted: [lc10, lc20, acf, apc, cnn, panelnet]
  costly: [ffnn, lstm]  # these have only the origins of main and robustness
  levels: [0.5, 0.8, 0.9, 0.95, 0.99]
  life_expectancy: {age: 65, paths: 400, models: [lc10, cnn, panelnet]}
  pandemic: {origin: 2019, horizon: 2, models: [lc10, lc20, acf, panelnet]}

gapc_and_ffnn:
  year: 2014  # the test year whose age profiles are drawn

forest:
  example: [FRATNP, male]

lc_lstm:  # the long-run forecast
  example: [AUS, male]
  age: 65
  last_year: 2050

cbd_lstm:
  own_file: null  # a file of your own deaths and exposures, to study beside the two series
