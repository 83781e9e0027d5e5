"""The words in dates, in lower case without accents, in the main Western European languages."""

_MONTH_NAMES = (
    "january januar janner jaenner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre setiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)

MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"
}

_MARKER_NAMES = {
    "week": "w wk wks week weeks cw kw woche kalenderwoche s sem semaine semana settimana",
    "month": "m mth month monat mois mes mese maand",
    "quarter": "q qtr quarter quartal t trim trimestre",
    "number": "d day tag jour dia p per period periode periodo y yr fy year jahr annee ano",
}

MARKERS = {word: grain for grain, names in _MARKER_NAMES.items() for word in names.split()}
"""Words that say what the number beside them counts."""

_WEEKDAY_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday tues thur thurs "
    "montag dienstag mittwoch donnerstag freitag samstag sonntag "
    "lundi mardi mercredi jeudi vendredi samedi dimanche "
    "lunes martes miercoles jueves viernes sabado domingo"
)

WEEKDAYS = {name[:length] for name in _WEEKDAY_NAMES.split() for length in (2, 3, len(name))}

FILLERS = {"st", "nd", "rd", "th", "er", "of", "the", "de", "del", "at", "um", "年", "月", "日"}
