"""Every sheet and column: its names in English and Portuguese, what it holds, and the note on its header.

The names are part of the file format, and are read in either language whichever one is spoken.
"""

from dataclasses import dataclass
from typing import Literal

from yardcp.files.tables.text import folded
from yardcp.model.language import Language, later

Holds = Literal[
    "id", "label", "text", "resource", "resources", "closed", "choices", "routes", "steps", "durations",
    "time", "span", "number", "flag", "choice", "start", "points", "json", "ignored",
]  # fmt: skip


@dataclass(frozen=True)
class Column:
    field: str
    portuguese: str
    holds: Holds
    also: str = ""
    note: str = ""
    required: bool = False

    def title(self, lang: Language) -> str:
        return self.portuguese if lang == "pt" else self.field


@dataclass(frozen=True)
class Layout:
    """`chosen` has the user's own headers, in plain letters."""

    name: str
    portuguese: str
    also: str
    columns: tuple[Column, ...]
    chosen: tuple[tuple[str, Column], ...] = ()

    def __hash__(self) -> int:
        return hash(self.name)

    def title_of(self, field: object, lang: Language) -> str:
        return next((column.title(lang) for column in self.columns if column.field == field), str(field))

    def title(self, lang: Language) -> str:
        return self.portuguese if lang == "pt" else self.name

    def is_called(self, title: str) -> bool:
        return folded(title) in {folded(name) for name in (self.name, self.portuguese, *self.also.split())}

    def by_header(self) -> dict[str, Column]:
        return {folded(name): one for one in self.columns for name in (one.field, one.portuguese, *one.also.split())}


IGNORED = Column("ignore", "ignorar", "ignored")
TRAIN = Column("train", "trem", "label", "prefixo comboio", later("The train that brings it."))
"""It is read last, and has no say in which rows are the header or records: many tables have it only for the eye."""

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
            later("The batch's name; each must differ."),
            required=True,
        ),
        Column(
            "arrival",
            "chegada",
            "time",
            "arrival_time hora_de_chegada horario_de_chegada hora_chegada",
            later("When it arrives."),
            required=True,
        ),
        Column(
            "parking",
            "estacionamento",
            "resources",
            "estacionamentos linhas_de_estacionamento parking_tracks",
            later("Tracks where it may start."),
        ),
        Column("dumpers", "viradores", "resources", "dumper virador", later("Dumpers where it may end.")),
        Column("routes", "rotas", "routes", "route rota", later("Routes that it may take.")),
        Column("unload", "descarga", "span", "unload_time tempo_de_descarga", later("Its time on any dumper.")),
        Column("durations", "durações", "durations", "tempos", later("Its time on given resources: VV1=80; VV2=65")),
        Column(
            "weight", "prioridade", "number", "priority peso", later("Its dwell counts this many times; 1 if empty.")
        ),
        Column(
            "max_entry_delay",
            "espera máxima",
            "span",
            "atraso_maximo atraso_maximo_de_entrada espera_maxima_de_entrada",
            later("Longest wait outside the yard; 0 means none."),
        ),
        Column(
            "depart_after",
            "partir após",
            "time",
            "partida_apos sair_apos saida_apos chamada liberacao",
            later("It stays parked until then."),
        ),
        Column("deadline", "prazo", "time", "", later("It must finish by then.")),
        Column("line", "linha", "label", "linha_de_chegada", later("Batches on one line enter in order of arrival.")),
        Column("length", "comprimento", "number", "", later("In the same unit as the tracks' lengths.")),
        Column("product", "produto", "label", "minerio", later("Different products need a changeover.")),
        Column(
            "due",
            "meta",
            "time",
            "due_time hora_meta prazo_desejado",
            later("Finishing later costs late_cost for each time unit."),
        ),
        Column("late_cost", "custo de atraso", "number", "custo_do_atraso", later("10 if empty.")),
        Column(
            "depart_at",
            "partir às",
            "time",
            "partida_as sair_as partida_fixa",
            later("It leaves its first track exactly then."),
        ),
        Column(
            "at",
            "posição",
            "resource",
            "position posicao_atual esta_em",
            later("If it is in the yard: the resource that its head is on now."),
        ),
        Column("since", "desde", "time", "", later("When it entered that resource.")),
        Column("remaining", "restante", "span", "tempo_restante falta", later("Work left there.")),
        Column("done", "trabalho concluído", "time", "work_done", later("When its work there ended, if it has.")),
        Column(
            "finished", "terminou", "time", "terminou_as concluido_as", later("When it left its last step, if it has.")
        ),
        TRAIN,
        Column(
            "pulled_off",
            "em retirada",
            "flag",
            "",
            later("yes if it is being taken off its dumper, which no closure stops."),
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
            "closed",
            "resources recursos",
            later("The track or dumper that is closed; several, or all dumpers."),
            required=True,
        ),
        Column("start", "início", "time", "from de", later("From the start if empty.")),
        Column("end", "fim", "time", "to until ate termino", later("For good if empty.")),
        Column(
            "duration",
            "duração",
            "span",
            "",
            later("Makes it a maintenance job this long, placed between start and end."),
        ),
        Column(
            "pause",
            "pausa",
            "flag",
            "intervalo break",
            later("yes makes it a break: work on a dumper stops, but its batch stays."),
        ),
    ),
)

OWED = Layout(
    "owed",
    "pendências",
    "",
    (
        Column(
            "resource",
            "recurso",
            "resource",
            "",
            later("Still held by a batch that has moved on; empty for a locomotive."),
        ),
        Column("until", "até", "time", "", later("When that hold ends, or ended."), required=True),
        Column("product", "produto", "label", "", later("For the changeover.")),
    ),
)

PAST = Layout(
    "past",
    "passado",
    "",
    (
        Column(
            "batch",
            "lote",
            "id",
            "",
            later("A batch in the yard, with a row for each step that it has entered."),
            required=True,
        ),
        Column("resource", "recurso", "resource", "", later("In the order in which it came."), required=True),
        Column("enter", "entrou", "time", "", later("When it entered that resource.")),
        Column("leave", "saiu", "time", "", later("When its head left, if it has.")),
        Column("clear", "liberou", "time", "", later("When its last wagon left, if it has.")),
    ),
)

RESOURCES = Layout(
    "resources",
    "recursos",
    "",
    (
        Column("id", "recurso", "id", "resource", later("The track's or dumper's name."), required=True),
        Column("kind", "tipo", "choice", "type", later("track or dumper.")),
        Column("duration", "duração", "span", "tempo", later("Time that a batch needs on it.")),
        Column("capacity", "capacidade", "number", "", later("Batches at once; 1 if empty.")),
        Column(
            "clearance",
            "liberação",
            "span",
            "folga tempo_de_liberacao",
            later("It stays held this long after a batch leaves."),
        ),
        Column(
            "also_holds", "também ocupa", "resources", "ocupa_tambem", later("Other resources held for the same span.")
        ),
        Column("stop", "parada", "flag", "pode_parar parar", later("Whether a batch may halt here: yes or no.")),
        Column("length", "comprimento", "number", "", later("A longer batch cannot start or halt here.")),
        Column(
            "changeover",
            "troca",
            "span",
            "troca_de_produto tempo_de_troca",
            later("Least gap between different products."),
        ),
        Column(
            "reversal", "reversão", "flag", "", later("yes if batches set back here; a longer batch cannot then pass.")
        ),
        Column(
            "geometry",
            "traçado",
            "points",
            "geometria",
            later("Longitude and latitude of its points: 6.65 50.99; 6.66 50.99"),
        ),
    ),
)

ROUTES = Layout(
    "routes",
    "rotas",
    "",
    (
        Column("id", "rota", "id", "route", later("The route's name."), required=True),
        Column(
            "steps",
            "etapas",
            "steps",
            "passos sequencia",
            later('Resources in order: t1; t2; VV1. A step with rules of its own: {"resource": "t2", "duration": 5}'),
            required=True,
        ),
    ),
)

LINKS = Layout(
    "links",
    "ligações",
    "conexoes",
    (
        Column("from", "de", "resource", "origem", later("A batch can move from this resource..."), required=True),
        Column("to", "para", "resource", "destino", later("...to this one."), required=True),
    ),
)

SETTINGS = Layout(
    "settings",
    "configurações",
    "configuracao parametros ajustes",
    (
        Column("format", "formato", "text", "", later("Leave as it is.")),
        Column("name", "nome", "text", "", later("The shift's name.")),
        Column("start", "início", "start", "", later("Time 0: 18:00 or 2026-03-01 18:00.")),
        Column(
            "shift_length", "duração do turno", "span", "turno", later("Results name the batches that finish later.")
        ),
        Column("movement", "movimento", "choice", "movimentacao", later("no-wait, blocking, route-lock or free.")),
        Column("objective", "objetivo", "choice", "", later("dwell or makespan.")),
        Column("allow_swaps", "permitir trocas", "flag", "", later("yes lifts the head-on rule.")),
        Column("time_unit", "unidade de tempo", "choice", "unidade", later("minute or second.")),
        Column("locomotives", "locomotivas", "number", "", later("Shunting locomotives; unlimited if empty.")),
        Column(
            "locomotive_return",
            "retorno da locomotiva",
            "span",
            "retorno",
            later("Time until a locomotive is free again."),
        ),
        Column("parking", "estacionamento", "resources", "", later("With links: the tracks where batches may start.")),
        Column("yard", "pátio", "text", "", later("A yard file, in place of the yard's sheets.")),
        Column(
            "time_zone",
            "fuso horário",
            "text",
            "fuso",
            later("For daylight saving, as in Europe/Paris. The start then needs a date."),
        ),
        Column("now", "agora", "time", "", later("No step is entered before it.")),
        Column("tails", "caudas", "flag", "cauda", later("yes: a track is free only when the last wagon has passed.")),
        Column(
            "change_cost",
            "custo de mudança",
            "span",
            "custo_da_mudanca",
            later("Planning again counts this much dwell for each order that it changes."),
        ),
        Column(
            "freeze",
            "congelar",
            "span",
            "congelamento",
            later("Planning again keeps the orders to leave within this time."),
        ),
        Column(
            "columns", "colunas", "choices", "", later("What your tables' own headers hold: Prefixo=id; Prev.=arrival")
        ),
        Column("handed_over", "passagem de turno", "json", "", later("Leave as it is.")),
        Column("credit", "crédito do mapa", "text", "credito", later("Whose map the geometry is from.")),
    ),
)

SETTING_HEADERS = {"en": ("setting", "value"), "pt": ("configuração", "valor")}

ORDERS = Layout(
    "orders",
    "ordens",
    "plan plano",
    (
        Column("batch", "lote", "id", "id", required=True),
        TRAIN,
        Column("arrival", "chegada", "ignored"),
        Column(
            "entry",
            "entrada",
            "time",
            "enter enters entry_time start time inicio hora horario hora_de_entrada",
            required=True,
        ),
        Column("parking", "estacionamento", "resource"),
        Column("departure", "partida", "time", "saida"),
        Column("route", "rota", "id", required=True),
        Column("dumper", "virador", "resource"),
        Column("finish", "término", "time", "fim"),
        Column("wait", "espera", "ignored"),
        Column("dwell", "permanência", "ignored"),
        Column("halts", "paradas", "durations"),
        Column("reason", "motivo", "ignored"),
        Column("unloading", "início da descarga", "ignored"),
        Column("due", "meta", "ignored"),
        Column("tracks", "linhas", "ignored"),
        Column("change", "mudança", "ignored"),
        Column("record", "registro", "text"),
    ),
)

STEPS = Layout(
    "steps",
    "etapas",
    "",
    (
        Column("batch", "lote", "id", required=True),
        Column("resource", "recurso", "resource", required=True),
        Column("enter", "entra", "time", required=True),
        Column("leave", "sai", "time", required=True),
    ),
)

RECORD = Layout("record", "registro", "", (Column("record", "registro", "text", required=True),))

CHANGES = Layout(
    "changes",
    "mudanças",
    "",
    (
        Column("tell the crew", "avisar a equipe", "ignored"),
        Column("batch", "lote", "ignored"),
        Column("change", "mudança", "ignored"),
        Column("what", "o quê", "ignored"),
        Column("why", "por quê", "ignored"),
    ),
)

FAULTS = Layout("faults", "falhas", "", (Column("fault", "falha", "ignored"),))

INSTANCE_SHEETS = (BATCHES, CLOSURES, OWED, PAST, RESOURCES, ROUTES, LINKS, SETTINGS)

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
