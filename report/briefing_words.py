"""The briefing's texts, in English and in Brazilian Portuguese."""

_WORDS = {
    "came_in": ("Came in", "O que chegou"),
    "rising": ("Trend over the last six weeks", "Tendência das últimas seis semanas"),
    "attention": ("Needs attention", "Requer atenção"),
    "report": ("Report: {}", "Relatório: {}"),
    "nothing_new": ("Nothing new was stored.", "Nenhum dado novo foi guardado."),
    "no_live_source": ("No live source has results.", "Nenhuma fonte ativa tem resultados."),
    "nothing": ("Nothing.", "Nada."),
    "release": ("{}: the release of {:%Y-%m-%d}, {} rows read{}", "{}: dados de {:%d/%m/%Y}, {} linhas lidas{}"),
    "left_out": (", {} left out", ", {} não contadas"),
    "older": (
        ". The later one, of {:%Y-%m-%d}, still stands.",
        ". Continuam valendo os mais recentes, de {:%d/%m/%Y}.",
    ),
    "stored": ("New files of {}", "Novos arquivos de {}"),
    "week": (", SE {} ({:%d/%m} to {:%d/%m}) of {}", ", SE {} ({:%d/%m} a {:%d/%m}) de {}"),
    "own_week": (", week to {:%Y-%m-%d}", ", semana até {:%d/%m/%Y}"),
    "is_rising": ("rising", "em alta"),
    "is_falling": ("falling", "em queda"),
    "is_steady": ("steady", "estável"),
    "is_unclear": ("unclear", "indefinida"),
    "rising_in": ("Rising in {} of {} {}", "Em alta em {} de {} {}"),
    "no_trends": ("No trend could be worked out for the {}.", "Não foi possível calcular a tendência por {}."),
    "no_trend_for": ("No trend could be worked out for {} of them.", "Locais sem tendência calculável: {}."),
    "viruses": ("Viruses rising: {}.", "Vírus em alta: {}."),
    "and_more": ("{} and {} more", "{} e mais {}"),
    "stale": ("{} is stale: its counts end on {:%Y-%m-%d}.", "{} está desatualizada: os dados vão até {:%d/%m/%Y}."),
    "stale_disease": (
        "{}: nothing is counted after {:%Y-%m-%d}. Check whether its file is stale.",
        "{}: nada foi contado depois de {:%d/%m/%Y}. Veja se o arquivo está desatualizado.",
    ),
    "no_state": (
        "No live source has counts of {}, which the settings name.",
        "A configuração indica {}, mas nenhuma fonte ativa tem seus dados.",
    ),
    "late": ("{}: reports are overdue from {}.", "{}: notificação atrasada ({})."),
    "halt": (
        "{}: data entry has stopped or slowed in {}, since {:%Y-%m-%d}.",
        "{}: digitação parada ou lenta ({}), desde {:%d/%m/%Y}.",
    ),
    "uncorrected": (
        "{}: late reports could not all be estimated, so the last weeks are probably too low, in {}.",
        "{}: sem correção completa do atraso, as últimas semanas devem estar subestimadas ({}).",
    ),
    "doubtful": ("{}: the last week's estimate is doubtful in {}.", "{}: estimativa da última semana duvidosa ({})."),
    "alerts": ("New alerts for {}.", "Novos alertas para {}."),
    "a_health_macroregion": ("{} (health macro-region, {})", "{} (macrorregião de saúde, {})"),
    "a_health_region": ("{} (health region, {})", "{} (região de saúde, {})"),
    "a_municipality": ("{} (municipality, {})", "{} (município, {})"),
    "incident_alerts": (
        "New alerts of a reporting incident for {}.",
        "Novos alertas de incidente de notificação para {}.",
    ),
    "warnings": (
        "Warnings on the data: {}. `epiduck status` lists them.",
        "Avisos sobre os dados: {}. Veja-os com `epiduck status`.",
    ),
    "brazil": ("Brazil", "Brasil"),
    "country": ("countries", "países"),
    "state": ("states", "estados"),
    "health_macroregion": ("health macro-regions", "macrorregiões de saúde"),
    "health_region": ("health regions", "regiões de saúde"),
    "municipality": ("municipalities", "municípios"),
    "other": ("regions", "regiões"),
    "sari": ("SRAG", "SRAG"),
    "covid19": ("COVID-19", "COVID-19"),
    "influenza": ("influenza", "influenza"),
    "influenza_a": ("influenza A", "influenza A"),
    "influenza_b": ("influenza B", "influenza B"),
    "rsv": ("RSV", "VSR"),
    "rhinovirus": ("rhinovirus", "rinovírus"),
    "metapneumovirus": ("metapneumovirus", "metapneumovírus"),
    "adenovirus": ("adenovirus", "adenovírus"),
    "dengue": ("Dengue", "Dengue"),
    "chikungunya": ("Chikungunya", "Chikungunya"),
    "zika": ("Zika", "Zika"),
}


def said(language: str, key: str, *values: object) -> str:
    """A disease that has no words here goes by its own name."""
    return _WORDS[key][language == "pt-BR"].format(*values) if key in _WORDS else key


def number(language: str, value: int) -> str:
    return f"{value:,}".replace(",", "." if language == "pt-BR" else ",")
