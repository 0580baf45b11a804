"""Every sheet and column: its names in English and Portuguese, what it holds, and the note on its header."""

from dataclasses import dataclass
from typing import Literal

from yardcp.files.tables.text import folded

Language = Literal["en", "pt"]
Holds = Literal[
    "id", "label", "text", "resource", "resources", "routes", "steps", "durations",
    "time", "span", "number", "flag", "choice", "start", "ignored",
]  # fmt: skip


@dataclass(frozen=True)
class Column:
    field: str
    portuguese: str
    holds: Holds
    also: str = ""
    note: str = ""
    nota: str = ""
    required: bool = False

    def title(self, lang: Language) -> str:
        return self.portuguese if lang == "pt" else self.field


@dataclass(frozen=True)
class Layout:
    name: str
    portuguese: str
    also: str
    columns: tuple[Column, ...]

    def title(self, lang: Language) -> str:
        return self.portuguese if lang == "pt" else self.name

    def is_called(self, title: str) -> bool:
        return folded(title) in {folded(name) for name in (self.name, self.portuguese, *self.also.split())}

    def by_header(self) -> dict[str, Column]:
        return {folded(name): one for one in self.columns for name in (one.field, one.portuguese, *one.also.split())}


_TIME = " A clock time (18:45), a date and time, or a number of time units from the start."
_HORA = " Uma hora (18:45), data e hora, ou o número de unidades de tempo desde o início."
_LIST = " Separate with semicolons; empty means all."
_LISTA = " Separe com ponto e vírgula; vazio significa todos."

BATCHES = Layout(
    "batches",
    "lotes",
    "batch lote",
    (
        Column(
            "id",
            "lote",
            "id",
            "batch batch_id lotes id_do_lote",
            "The batch's name; each must differ.",
            "Nome do lote; não pode se repetir.",
            required=True,
        ),
        Column(
            "arrival",
            "chegada",
            "time",
            "arrival_time hora_de_chegada horario_de_chegada hora_chegada",
            "When it arrives." + _TIME,
            "Quando chega." + _HORA,
            required=True,
        ),
        Column(
            "parking",
            "estacionamento",
            "resources",
            "estacionamentos linhas_de_estacionamento parking_tracks",
            "Tracks where it may start." + _LIST,
            "Linhas onde pode estacionar." + _LISTA,
        ),
        Column(
            "dumpers",
            "viradores",
            "resources",
            "dumper virador",
            "Dumpers where it may end." + _LIST,
            "Viradores onde pode descarregar." + _LISTA,
        ),
        Column(
            "routes",
            "rotas",
            "routes",
            "route rota",
            "Routes that it may take." + _LIST,
            "Rotas que pode seguir." + _LISTA,
        ),
        Column(
            "unload",
            "descarga",
            "span",
            "unload_time tempo_de_descarga",
            "Its time on any dumper.",
            "Seu tempo em qualquer virador.",
        ),
        Column(
            "durations",
            "durações",
            "durations",
            "tempos",
            "Its time on given resources: VV1=80; VV2=65",
            "Seu tempo em certos recursos: VV1=80; VV2=65",
        ),
        Column(
            "weight",
            "prioridade",
            "number",
            "priority peso",
            "Its dwell counts this many times; 1 if empty.",
            "Sua permanência conta este número de vezes; vazio vale 1.",
        ),
        Column(
            "max_entry_delay",
            "espera máxima",
            "span",
            "atraso_maximo atraso_maximo_de_entrada espera_maxima_de_entrada",
            "Longest wait outside the yard; 0 means none.",
            "Maior espera fora do pátio; 0 significa nenhuma.",
        ),
        Column(
            "depart_after",
            "partir após",
            "time",
            "partida_apos sair_apos saida_apos chamada liberacao",
            "It stays parked until then." + _TIME,
            "Fica estacionado até então." + _HORA,
        ),
        Column("deadline", "prazo", "time", "", "It must finish by then." + _TIME, "Deve terminar até então." + _HORA),
        Column(
            "line",
            "linha",
            "label",
            "linha_de_chegada",
            "Batches on one line enter in order of arrival.",
            "Lotes da mesma linha entram por ordem de chegada.",
        ),
        Column(
            "length",
            "comprimento",
            "number",
            "",
            "In the same unit as the tracks' lengths.",
            "Na mesma unidade do comprimento das linhas.",
        ),
        Column(
            "product",
            "produto",
            "label",
            "minerio",
            "Different products need a changeover.",
            "Produtos diferentes exigem tempo de troca.",
        ),
    ),
)

CLOSURES = Layout(
    "closures",
    "interdições",
    "closure interdicao bloqueios fechamentos manutencoes manutencao",
    (
        Column(
            "resource",
            "recurso",
            "resource",
            "",
            "The track or dumper that is closed.",
            "A linha ou o virador interditado.",
            required=True,
        ),
        Column(
            "start", "início", "time", "from de", "From the start if empty." + _TIME, "Vazio: desde o início." + _HORA
        ),
        Column("end", "fim", "time", "to until ate termino", "For good if empty." + _TIME, "Vazio: sem fim." + _HORA),
        Column(
            "duration",
            "duração",
            "span",
            "",
            "Makes it a maintenance job this long, placed between start and end.",
            "Se preenchida, é uma manutenção com esta duração, encaixada entre início e fim.",
        ),
    ),
)

RESOURCES = Layout(
    "resources",
    "recursos",
    "",
    (
        Column(
            "id",
            "recurso",
            "id",
            "resource",
            "The track's or dumper's name.",
            "Nome da linha ou do virador.",
            required=True,
        ),
        Column("kind", "tipo", "choice", "type", "track or dumper.", "linha ou virador."),
        Column(
            "duration", "duração", "span", "tempo", "Time that a batch needs on it.", "Tempo que um lote leva nele."
        ),
        Column(
            "capacity",
            "capacidade",
            "number",
            "",
            "Batches at once; 1 if empty.",
            "Lotes ao mesmo tempo; vazio vale 1.",
        ),
        Column(
            "clearance",
            "liberação",
            "span",
            "folga tempo_de_liberacao",
            "It stays held this long after a batch leaves.",
            "Continua ocupado por este tempo após a saída do lote.",
        ),
        Column(
            "also_holds",
            "também ocupa",
            "resources",
            "ocupa_tambem",
            "Other resources held for the same span.",
            "Outros recursos ocupados no mesmo período.",
        ),
        Column(
            "stop",
            "parada",
            "flag",
            "pode_parar parar",
            "Whether a batch may halt here: yes or no.",
            "Se um lote pode parar aqui: sim ou não.",
        ),
        Column(
            "length",
            "comprimento",
            "number",
            "",
            "A longer batch cannot start or halt here.",
            "Um lote mais longo não estaciona nem para aqui.",
        ),
        Column(
            "changeover",
            "troca",
            "span",
            "troca_de_produto tempo_de_troca",
            "Least gap between different products.",
            "Intervalo mínimo entre produtos diferentes.",
        ),
    ),
)

ROUTES = Layout(
    "routes",
    "rotas",
    "",
    (
        Column("id", "rota", "id", "route", "The route's name.", "Nome da rota.", required=True),
        Column(
            "steps",
            "etapas",
            "steps",
            "passos sequencia",
            'Resources in order: t1; t2; VV1. A step with rules of its own: {"resource": "t2", "duration": 5}',
            'Recursos em ordem: t1; t2; VV1. Etapa com regras próprias: {"resource": "t2", "duration": 5}',
            required=True,
        ),
    ),
)

LINKS = Layout(
    "links",
    "ligações",
    "conexoes",
    (
        Column(
            "from",
            "de",
            "resource",
            "origem",
            "A batch can move from this resource...",
            "Um lote pode ir deste recurso...",
            required=True,
        ),
        Column("to", "para", "resource", "destino", "...to this one.", "...para este.", required=True),
    ),
)

SETTINGS = Layout(
    "settings",
    "configurações",
    "configuracao parametros ajustes",
    (
        Column("format", "formato", "text", "", "Leave as it is.", "Não altere."),
        Column("name", "nome", "text", "", "The shift's name.", "Nome do turno."),
        Column(
            "start",
            "início",
            "start",
            "",
            "Time 0: 18:00 or 2026-03-01 18:00.",
            "Instante 0: 18:00 ou 2026-03-01 18:00.",
        ),
        Column(
            "shift_length",
            "duração do turno",
            "span",
            "turno",
            "Results name the batches that finish later.",
            "O resultado aponta os lotes que terminam depois.",
        ),
        Column(
            "movement",
            "movimento",
            "choice",
            "movimentacao",
            "no-wait, blocking, route-lock or free.",
            "sem espera, bloqueio, rota travada ou livre.",
        ),
        Column("objective", "objetivo", "choice", "", "dwell or makespan.", "permanência ou término."),
        Column(
            "allow_swaps",
            "permitir trocas",
            "flag",
            "",
            "yes lifts the head-on rule.",
            "sim permite que dois lotes troquem de lugar.",
        ),
        Column("time_unit", "unidade de tempo", "choice", "unidade", "minute or second.", "minuto ou segundo."),
        Column(
            "locomotives",
            "locomotivas",
            "number",
            "",
            "Shunting locomotives; unlimited if empty.",
            "Locomotivas de manobra; vazio: sem limite.",
        ),
        Column(
            "locomotive_return",
            "retorno da locomotiva",
            "span",
            "retorno",
            "Time until a locomotive is free again.",
            "Tempo até a locomotiva ficar livre de novo.",
        ),
        Column(
            "parking",
            "estacionamento",
            "resources",
            "",
            "With links: the tracks where batches may start.",
            "Com ligações: as linhas onde os lotes podem estacionar.",
        ),
        Column(
            "yard",
            "pátio",
            "text",
            "",
            "A yard file, in place of the yard's sheets.",
            "Um arquivo de pátio, no lugar das abas do pátio.",
        ),
    ),
)

SETTING_HEADERS = {"en": ("setting", "value"), "pt": ("configuração", "valor")}

ORDERS = Layout(
    "orders",
    "ordens",
    "plan plano",
    (
        Column("batch", "lote", "id", "id", required=True),
        Column("arrival", "chegada", "ignored"),
        Column(
            "entry",
            "entrada",
            "time",
            "enter enters entry_time start time inicio hora horario hora_de_entrada",
            required=True,
        ),
        Column("parking", "estacionamento", "ignored"),
        Column("departure", "partida", "time", "saida"),
        Column("route", "rota", "id", required=True),
        Column("dumper", "virador", "ignored"),
        Column("finish", "término", "ignored", "fim"),
        Column("wait", "espera", "ignored"),
        Column("dwell", "permanência", "ignored"),
        Column("halts", "paradas", "durations"),
        Column("reason", "motivo", "ignored"),
    ),
)

STEPS = Layout(
    "steps",
    "etapas",
    "",
    (
        Column("batch", "lote", "ignored"),
        Column("resource", "recurso", "ignored"),
        Column("enter", "entra", "ignored"),
        Column("leave", "sai", "ignored"),
    ),
)

FAULTS = Layout("faults", "falhas", "", (Column("fault", "falha", "ignored"),))

INSTANCE_SHEETS = (BATCHES, CLOSURES, RESOURCES, ROUTES, LINKS, SETTINGS)

# The first Portuguese word is the one that is written.
CHOICES: dict[str, dict[str, tuple[str, ...]]] = {
    "kind": {"track": ("linha", "via", "trecho"), "dumper": ("virador",)},
    "movement": {
        "no-wait": ("sem espera",),
        "blocking": ("bloqueio",),
        "route-lock": ("rota travada", "travamento de rota"),
        "free": ("livre",),
    },
    "objective": {"dwell": ("permanência",), "makespan": ("término",)},
    "time_unit": {
        "minute": ("minuto", "minutos", "minutes", "min"),
        "second": ("segundo", "segundos", "seconds", "s"),
    },
}
