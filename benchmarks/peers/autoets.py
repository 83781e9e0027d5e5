"""AutoETS with intervals on a wide weekly file, on every core: SALES ORDERS."""

import sys

import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import AutoETS

if __name__ == "__main__":
    wide = pd.read_csv(sys.argv[1], index_col="item").rename_axis("unique_id")
    wide.columns = pd.to_datetime(wide.columns).rename("ds")
    long = wide.stack().rename("y").reset_index()
    model = StatsForecast([AutoETS()], freq="W-MON", n_jobs=-1)
    model.forecast(df=long, h=1, level=[80]).to_csv(sys.argv[2], index=False)
