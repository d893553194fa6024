"""The names under which registers carry each column. Case, spacing and punctuation make no difference."""

from collections.abc import Mapping

from reserving.frames.columns import KINDS
from service.registers.layout import Column

_ALIASES = {
    "policy_id": "policy, policy no, policynumber, pol no, policy ref, policy reference, contract id, contract no, "
    "номер договора, номер полиса, договор, полис, номер договора страхования",
    "start_date": "start, policy start, policy start date, inception, inception date, effective date, "
    "policy effective date, eff date, cover start, cover start date, cover from, date from, дата начала, "
    "начало действия, дата начала действия, дата начала страхования, дата начала ответственности, "
    "дата начала договора, дата вступления в силу",
    "end_date": "end, policy end, policy end date, expiry, expiry date, expiration, expiration date, "
    "policy expiry date, policy expiration date, exp date, cover end, cover end date, cover to, date to, "
    "дата окончания, окончание действия, дата окончания действия, дата окончания страхования, "
    "дата окончания ответственности, дата окончания договора",
    "cancellation_date": "cancellation, cancel date, cancelled date, canceled date, date cancelled, date canceled, "
    "cancelled on, termination date, lapse date, дата расторжения, дата прекращения, дата досрочного прекращения",
    "deductible": "excess, deductible amount, excess amount, policy excess, policy deductible, франшиза, "
    "размер франшизы",
    "limit": "policy limit, claim limit, per claim limit, limit of liability, limit of indemnity, sum insured, "
    "лимит, лимит ответственности, страховая сумма",
    "premium": "written premium, gross premium, gross written premium, gwp, premium amount, премия, "
    "страховая премия, начисленная премия",
    "units": "risks, no of risks, risk count, количество объектов, число объектов",
    "claim_id": "claim, claim no, claimnumber, clm no, claim ref, claim reference, loss no, loss id, occurrence no, "
    "occurrence id, номер убытка, убыток, номер дела, номер претензии, номер выплатного дела",
    "occurrence_date": "loss date, date of loss, dol, accident date, date of accident, acc date, incident date, "
    "date of incident, event date, date of occurrence, date occurred, occurred, injury date, date of injury, "
    "дата убытка, дата события, дата страхового случая, дата страхового события, дата происшествия, дата дтп, "
    "дата наступления, дата наступления страхового случая",
    "report_date": "reported date, date reported, reported, reported on, rept date, rpt date, date of report, "
    "reporting date, notification date, date notified, notified date, date of notification, notice date, "
    "дата заявления, дата уведомления, дата обращения, дата извещения, дата заявления убытка, "
    "дата заявления о страховом случае",
    "settlement_date": "settled date, date settled, date of settlement, close date, closed date, date closed, "
    "closed on, closure date, closing date, finalisation date, finalization date, date finalised, "
    "finalised date, дата урегулирования, дата закрытия, дата урегулирования убытка, дата закрытия убытка",
    "status": "claim status, статус, статус убытка, состояние",
    "paid": "paid loss, paid losses, loss paid, losses paid, total paid, paid total, paid amount, amount paid, "
    "net paid, total net paid, paid to date, выплачено, оплачено, выплата, сумма выплаты, сумма выплат, "
    "оплаченный убыток, страховая выплата, страховое возмещение",
    "case_reserve": "case reserves, reserve, reserves, outstanding, outstanding reserve, outstanding estimate, "
    "outstanding amount, outstanding loss, os reserve, case estimate, total reserve, total outstanding, "
    "loss reserve, резерв, рзу, рзну, резерв убытка, резерв заявленных убытков",
    "payment_date": "date, paid date, date paid, pay date, date of payment, transaction date, trans date, "
    "check date, cheque date, дата, дата выплаты, дата платежа, дата оплаты",
    "amount": "payment, payment amount, paid, paid amount, amount paid, paid loss, transaction amount, сумма, "
    "сумма выплаты, сумма платежа, выплата, выплачено",
    "size": "claim size, размер, размер убытка",
    "delay_days": "delay, задержка",
    "count": "количество, число",
}
_HINTS = {
    "cancellation_date": "cancel|terminat|растор",
    "deductible": "deduct|excess|франш",
    "limit": "limit|лимит",
    "settlement_date": "(settle|clos|finali).*d(a?te?)\\b|date.*(settle|clos|finali)|дата.*(урегул|закры)",
    "status": "status|статус",
}
_STATUSES = {
    "open": "o, op, open, opened, pending, active, outstanding, открыт, открыто, открытый, заявлен, в работе, "
    "не урегулирован",
    "reopened": "r, ro, reopen, reopened, re-open, re-opened, re opened, переоткрыт, возобновлен, возобновлён",
    "closed": "c, cl, closed, close, settled, final, finalised, finalized, reclosed, re-closed, cwp, cwop, "
    "closed without payment, denied, declined, rejected, withdrawn, закрыт, закрыто, закрытый, урегулирован, отказ",
}
_WORDS: dict[tuple[str, str], Mapping[str, str | None]] = {
    ("claims", "status"): {word: status for status, words in _STATUSES.items() for word in words.split(", ")},
    ("grouped", "status"): {"no claim": "no_claim", "no-claim": "no_claim", "closed": "settled"},
    **{
        (table, "limit"): dict.fromkeys(("unlimited", "no limit", "inf", "infinity", "без лимита"), "inf")
        for table in ("policies", "claims")
    },
}


def table_columns(table: str, required: tuple[str, ...]) -> tuple[Column, ...]:
    return tuple(
        Column(
            name,
            "id" if name.endswith("_id") else kind,
            name in required,
            tuple(_ALIASES[name].split(", ")),
            _WORDS.get((table, name), {}),
            _HINTS.get(name, ""),
        )
        for name, kind in KINDS[table].items()
    )
