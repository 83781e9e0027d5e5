"""One of statsforecast's quickest models on a wide weekly file, on every core: SALES MODEL ORDERS.

It orders for one week at a service level of 90%. Croston's method gives only a mean, so its order
is the Poisson quantile at that mean.
"""

import sys

import pandas as pd
from scipy import stats
from statsforecast import StatsForecast
from statsforecast.models import CrostonClassic, HistoricAverage

if __name__ == "__main__":
    wide = pd.read_csv(sys.argv[1], index_col="item").rename_axis("unique_id")
    wide.columns = pd.to_datetime(wide.columns).rename("ds")
    long = wide.stack().rename("y").reset_index()
    if sys.argv[2] == "croston":
        found = StatsForecast([CrostonClassic()], freq="W-MON", n_jobs=-1).forecast(df=long, h=1)
        order = stats.poisson.ppf(0.9, found["CrostonClassic"] + 1e-9)
    else:
        model = StatsForecast([HistoricAverage()], freq="W-MON", n_jobs=-1)
        found = model.forecast(df=long, h=1, level=[80])
        order = found["HistoricAverage-hi-80"].round()
    found[["unique_id"]].assign(order=order).to_csv(sys.argv[3], index=False)
