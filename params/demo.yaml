format: 1
seed: 2022
data: demo

# Settings that several protocols share.
networks:
  ffnn: &ffnn {model: ffnn, members: 2, epochs: 1}
  lstm: &lstm {model: lstm, members: 2, epochs: 1}
  cnn: &cnn {model: cnn, members: 2, epochs: 5}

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
      lc30: {model: lc, window: 30, poisson_noise: false}
      acf: &acf {model: acf, window: 20, poisson_noise: false}
      cbd: &cbd {model: cbd, window: 20, link: logit, poisson_noise: false}
      ffnn: *ffnn
      lstm: *lstm
      cnn: *cnn

  robustness:
    <<: *main
    origin: 1996
    horizon: 20
    min_years: 20
