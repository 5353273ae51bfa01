# Real data, with the papers' own ensemble sizes and grids: work for a cluster.
format: 2
extends: base

models:
  ffnn: {epochs: 8, layers: 5, width: 128, dropout: 0.05, learning_rate: 0.003, tuning_epochs: 2,
    grid: {layers: [3, 5], width: [64, 128], activation: [tanh, relu], dropout: [0.02, 0.05], learning_rate: [0.003, 0.01]}}
  lstm: {members: 10, epochs: 15, tuning_epochs: 2,
    grid: {units: [[10, 5], [20, 15, 10]], learning_rate: [0.001, 0.003, 0.01], batch_size: [256, 512]}}
  cnn: {members: 1000, epochs: 24, tuning_epochs: null,
    grid: {filters: [5, 10], dense: [25, 50, 100], learning_rate: [0.008, 0.012], batch_size: [50, 100]}}
  deep6: {members: 10, epochs: 50, validation: 0.05}
  lcconv: {members: 10, epochs: 2000}
  ffnn-base: {learning_rate: 0.1, epochs: 250, validation: 0.1, patience: 45, plateau: 20}
  ffnn-tuned:  # the values in Głąb and Grzenda's Tables 1 and 2
    tuning_epochs: null
    grid_share: 0.05
    grid: {layers: [6, 9], width: [128, 160, 192, 224, 256], dropout: [0.01, 0.03, 0.05],
      learning_rate: [0.05, 0.1], batch_size: [400, 800, 1200], patience: [35, 45], plateau: [20, 30]}
  forest-change: {trees: 300}
  cbd-lstm: {members: 1000}

baselines: {bootstrap: 1000}
panelnet: {small: {members: 18}, folds: 9}
leaderboard: {life_expectancy: {paths: 2000}}
