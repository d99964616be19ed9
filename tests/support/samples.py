"""A small simulated file for each source, with dates and counts typed so that they can be saved in any way."""

import numpy as np
import pandas as pd

DAYS = pd.date_range("2021-03-08", periods=12)
RS_32 = (
    "COD_IBGE;MUNICIPIO;COD_REGIAO_COVID;REGIAO_COVID;SEXO;FAIXAETARIA;IDADE;CRITERIO;DATA_CONFIRMACAO;DATA_SINTOMAS;"
    "DATA_INCLUSAO;DATA_EVOLUCAO;EVOLUCAO;HOSPITALIZADO;UTI;FEBRE;TOSSE;GARGANTA;DISPNEIA;OUTROS;CONDICOES;GESTANTE;"
    "DATA_INCLUSAO_OBITO;DATA_EVOLUCAO_ESTIMADA;RACA_COR;ETNIA_INDIGENA;PROFISSIONAL_SAUDE;BAIRRO;SRAG;"
    "FONTE_INFORMACAO;PAIS_NASCIMENTO;PES_PRIV_LIBERDADE"
)
TOTALS = 950 + 137 * np.arange(12)


def later(days, by):
    return days + pd.Timedelta(days=by)


def ses_rs(days=DAYS):
    """Three cases a day: two in Porto Alegre, one in Santa Maria. One of each day's dies."""
    day = days.repeat(3)
    rows = pd.DataFrame("NÃO", index=range(len(day)), columns=RS_32.split(";"))
    return rows.assign(
        COD_IBGE=["431490", "431490", "431690"] * len(days),
        MUNICIPIO=["PORTO ALEGRE", "PORTO ALEGRE", "SANTA MARIA"] * len(days),
        DATA_CONFIRMACAO=day,
        DATA_SINTOMAS=later(day, -2),
        DATA_INCLUSAO=later(day, 1),
        EVOLUCAO=["ÓBITO", "RECUPERADO", "EM ACOMPANHAMENTO"] * len(days),
        DATA_EVOLUCAO=later(day, 3).where([True, False, False] * len(days)),
        DATA_INCLUSAO_OBITO=later(day, 4).where([True, False, False] * len(days)),
        DATA_EVOLUCAO_ESTIMADA=later(day, 14),
        CONDICOES="Asma, obesidade; outros",
    )


def srag(days=DAYS):
    """Four cases a day: COVID-19 in São Paulo, influenza in a district of Brasília, RSV unplaced in Bahia, one open."""
    day, n = days.repeat(4), len(days)
    return pd.DataFrame(
        {
            "DT_NOTIFIC": later(day, 1),
            "DT_SIN_PRI": day,
            "SG_UF": ["SP", "DF", "BA", None] * n,
            "ID_MN_RESI": ["SÃO PAULO", "GUARÁ", None, None] * n,
            "CO_MUN_RES": ["355030", "530120", "290000", None] * n,
            "PCR_VSR": [None, None, "1", None] * n,
            "AN_VSR": None,
            "CLASSI_FIN": ["5", "1", "2", None] * n,
            "EVOLUCAO": ["2", "1", "3", None] * n,
            "DT_EVOLUCA": later(day, 5).where([True, True, True, False] * n),
            "DT_DIGITA": later(day, 2),
        }
    )


def sinan(days=DAYS):
    """Four notifications a day in Recife: dengue that kills, dengue discarded, an open case of it, and chikungunya."""
    day, n = days.repeat(4), len(days)
    return pd.DataFrame(
        {
            "ID_AGRAVO": ["A90", "A90", "A90", "A920"] * n,
            "DT_NOTIFIC": later(day, 1),
            "ID_MUNICIP": "261160",
            "DT_SIN_PRI": day,
            "NU_IDADE_N": [4070, 4026, 3006, 4009] * n,
            "SG_UF": "26",
            "ID_MN_RESI": "261160",
            "CLASSI_FIN": ["12", "5", None, "13"] * n,
            "EVOLUCAO": ["2", "2", None, "3"] * n,
            "DT_OBITO": later(day, 5).where([True, True, False, True] * n),
            "DT_ENCERRA": later(day, 9).where([True, True, False, True] * n),
            "DT_DIGITA": later(day, 2),
        }
    )


def brasilio(scale=1):
    places = [("RS", None, "43", "state"), ("RS", "São Leopoldo", "4318705", "city")]
    places.append(("RS", "Importados/Indefinidos", None, "city"))
    rows = [
        (day, *place, int(scale * count) // (k + 1), int(count) // 50, 11_422_973 // (1 + 40 * k), "False")
        for k, place in enumerate(places)
        for day, count in zip(DAYS, TOTALS, strict=True)
    ]
    names = "date state city city_ibge_code place_type last_available_confirmed last_available_deaths"
    return pd.DataFrame(rows, columns=[*names.split(), "estimated_population", "is_repeated"])


def hdx(scale=1):
    places = [(None, "Namibia"), (None, "Korea, South"), ("Ontario", "Canada"), ("Québec", "Canada")]
    places += [(None, "France"), ("Reunion", "France"), (None, "MS Zaandam")]
    header = ["Province/State", "Country/Region", *(f"{day.month}/{day.day}/{day:%y}" for day in DAYS)]
    return pd.DataFrame([(*place, *(scale * TOTALS * (k + 1))) for k, place in enumerate(places)], columns=header)


def who():
    rows = [
        (day, code, name, 137, int(count), 1, int(count) // 50)
        for code, name in (("NA", "Namibia"), ("CI", "Côte d'Ivoire"))
        for day, count in zip(pd.date_range("2021-03-07", periods=12, freq="7D"), TOTALS, strict=True)
    ]
    names = "Date_reported Country_code Country New_cases Cumulative_cases New_deaths Cumulative_deaths"
    return pd.DataFrame(rows, columns=names.split())


def population():
    columns = {"city_ibge_code": ["4314902", "4318705"], "city": ["Porto Alegre", "São Leopoldo"]}
    return pd.DataFrame(columns).assign(estimated_population=[1_488_252, 238_648])


def own():
    rows = [(day, name, int(n)) for name in ("NA", "DE", "Região Sul") for day, n in zip(DAYS, TOTALS, strict=True)]
    return pd.DataFrame(rows, columns=["date", "region", "cumulative_cases"])


SAMPLES = {
    "ses_rs": ses_rs,
    "srag": srag,
    "sinan": sinan,
    "brasilio": brasilio,
    "hdx": hdx,
    "who": who,
    "population": population,
    "csv": own,
}
