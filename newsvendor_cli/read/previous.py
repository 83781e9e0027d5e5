from newsvendor_cli.read.dated import earlier_forecast as earlier_forecast
