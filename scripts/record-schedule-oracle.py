"""Records when Prefect fires each schedule below. The unit tests compare Tenuto with the record.

    python3 -m venv /tmp/oracle && /tmp/oracle/bin/pip install prefect==3.9.8
    /tmp/oracle/bin/python scripts/record-schedule-oracle.py
"""

import asyncio
import json
import os
from datetime import datetime, timedelta, timezone
from pathlib import Path

os.environ.update(PREFECT_SERVER_ANALYTICS_ENABLED="false", DO_NOT_TRACK="1")

import prefect
from prefect.server.schemas.schedules import CronSchedule, IntervalSchedule, RRuleSchedule

RECORD = Path(__file__).parent.parent / "test/fixtures/schedules/prefect-oracle.jsonl"
COUNT = 8

# Each instant is a change of offset: an hour, half an hour, at midnight, and a whole day.
CLOCK_CHANGES = [
    ("America/New_York", "2027-03-14T07:00:00Z"),
    ("America/New_York", "2027-11-07T06:00:00Z"),
    ("Europe/Berlin", "2027-03-28T01:00:00Z"),
    ("Europe/Berlin", "2027-10-31T01:00:00Z"),
    ("Australia/Lord_Howe", "2024-04-06T15:00:00Z"),
    ("Australia/Lord_Howe", "2024-10-05T15:30:00Z"),
    ("America/Havana", "2024-03-10T05:00:00Z"),
    ("America/Havana", "2024-11-03T05:00:00Z"),
    ("Pacific/Apia", "2011-12-30T10:00:00Z"),
]

CRONS = """* * * * *|*/7 * * * *|5/15 * * * *|10-40/10 9-17 * * *|0 9 * * 1-5|0 9 * * MON,wed,Fri|0 0 * * 7|0 0 * * 5-7
0 0 * * 0-7|0 0 * * mon-sun|0 0 * * sat-sun|0 0 * * fri-mon|0 22-2 * * *|0 22-4/2 * * *|0 0 1 nov-feb *|0 0 28-3 * *
0 0 31 * *|0 0 29 2 *|0 0 L * *|0 0 1,L * *|0 0 * * 5#3|0 0 * * mon#1|0 0 * * L5|0 0 * * 1#5|0 0 */10 * *|0 0 * * */2
0 0 * * 1/2|0 0 1 */3 *|0 0 1 2/5 *|0 0 1 JAN,jul *|0 0 ? * 1|0 0 1 * ?|* * * * * */20|30 8 * * * 15|0 0 1 1 * 0 2030
0 0 15W * *|0 */25 * * *|*/90 * * * *|0 0 * * 6-0|0 5-5 * * *|00 09 * * *|@hourly|@daily|@midnight|@weekly|@monthly|@yearly|@annually"""
TWO_DAY_CRONS = "0 0 13 * 5|0 0 1-7 * 1|0 0 */2 * 1|0 0 1 * */2|0 0 1-31 * 1|0 0 15 * 0-6|0 0 L * 1|0 0 1 * *|0 0 29 2 1|0 0 1-7 * 1#1"

RRULES = """FREQ=DAILY|RRULE:FREQ=DAILY;INTERVAL=3|freq=weekly;byday=mo,fr;byhour=9|FREQ=WEEKLY|FREQ=WEEKLY;INTERVAL=2;BYDAY=TU,SU
FREQ=WEEKLY;INTERVAL=2;BYDAY=TU,SU;WKST=SU|FREQ=MONTHLY;BYMONTHDAY=-1|FREQ=MONTHLY;BYDAY=-1FR|FREQ=MONTHLY;BYDAY=2TU,4TU
FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=-1;BYHOUR=17|FREQ=MONTHLY;BYDAY=FR;BYMONTHDAY=13|FREQ=YEARLY;BYYEARDAY=100,-1
FREQ=YEARLY;BYWEEKNO=1,53;BYDAY=MO|FREQ=YEARLY;BYMONTH=11;BYDAY=4TH|FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=29|FREQ=YEARLY;BYDAY=20MO
FREQ=YEARLY;BYMONTHDAY=15|FREQ=YEARLY;BYMONTH=3,9|FREQ=DAILY;BYMONTH=2;BYMONTHDAY=29|FREQ=DAILY;BYDAY=SA;BYHOUR=1,13;BYMINUTE=5,35
FREQ=HOURLY;INTERVAL=5|FREQ=HOURLY;BYDAY=MO,TU,WE,TH,FR;BYHOUR=9,12,17|FREQ=HOURLY;INTERVAL=7;BYMINUTE=0,30|FREQ=MINUTELY;INTERVAL=97
FREQ=MINUTELY;INTERVAL=45;BYHOUR=9,10|FREQ=MINUTELY;INTERVAL=30;BYMONTH=12|FREQ=SECONDLY;INTERVAL=7919|FREQ=DAILY;COUNT=3|FREQ=DAILY;UNTIL=20270120
FREQ=DAILY;BYHOUR=9;UNTIL=20270120T090000|DTSTART:20270131T080000 RRULE:FREQ=MONTHLY|DTSTART:20270110T080000 RRULE:FREQ=DAILY;COUNT=9
DTSTART:20270118T080000Z RRULE:FREQ=DAILY;UNTIL=20270121T080000Z|DTSTART:20270201 RRULE:FREQ=WEEKLY;BYDAY=WE;COUNT=2
DTSTART:20240229T120000 RRULE:FREQ=YEARLY|DTSTART:20270101T090000 RRULE:FREQ=DAILY EXDATE:20270117T090000,20270119T090000
DTSTART:20270101T090000 RRULE:FREQ=DAILY EXRULE:FREQ=WEEKLY;BYDAY=SA,SU|RDATE:20270301T100000Z,20270201T100000Z
DTSTART:20270101T090000 RRULE:FREQ=WEEKLY;BYDAY=MO RRULE:FREQ=MONTHLY;BYMONTHDAY=1 RDATE:20270120T120000"""


def items(table):
    return table.replace("\n", "|").split("|")


def instant(text):
    return datetime.fromisoformat(text.replace("Z", "+00:00"))


def written(moment):
    return datetime.fromtimestamp(moment.timestamp(), timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")


def cases():
    start = "2027-01-15T12:00:00Z"
    for cron in items(CRONS):
        yield {"cron": cron, "timezone": "UTC"}, start
    for cron in items(TWO_DAY_CRONS):
        for day_or in (True, False):
            yield {"cron": cron, "dayOr": day_or, "timezone": "Asia/Kathmandu"}, start
    for rrule in items(RRULES):
        yield {"rrule": rrule.replace(" ", "\n"), "timezone": "Asia/Tokyo"}, start
    for seconds in (1, 90, 3600, 25_200, 86_400, 129_600, 604_800):
        for anchor in ("2020-02-29T09:15:00Z", start, "2031-01-01T00:00:07Z"):
            yield {"interval": seconds, "anchorDate": anchor, "timezone": "UTC"}, start
    for zone, change in CLOCK_CHANGES:
        def before(**span):
            return written(instant(change) - timedelta(**span))

        for cron in ("0 0 * * *", "30 1 * * *", "30 2 * * *", "0 9 * * *"):
            yield {"cron": cron, "timezone": zone}, before(days=3)
        for cron in ("0 * * * *", "*/20 * * * *", "15 0-3 * * *"):
            for minutes in (70, -10):
                yield {"cron": cron, "timezone": zone}, before(minutes=minutes)
        for rule in ("FREQ=DAILY;BYHOUR=9", "FREQ=DAILY;BYHOUR=1,2;BYMINUTE=30"):
            yield {"rrule": f"DTSTART:{change[:4]}0101T000000\nRRULE:{rule}", "timezone": zone}, before(days=2)
        yield {"rrule": f"DTSTART:{change[:4]}0101T000000\nRRULE:FREQ=HOURLY", "timezone": zone}, before(hours=3)
        for seconds in (3600, 86_400, 129_600, 172_800):
            yield {"interval": seconds, "anchorDate": before(hours=40), "timezone": zone}, before(hours=2)
        yield {"interval": 86_400, "anchorDate": before(hours=47, minutes=45), "timezone": zone}, before(days=2)


def in_prefect(schedule):
    zone = schedule["timezone"]
    if "cron" in schedule:
        return CronSchedule(cron=schedule["cron"], day_or=schedule.get("dayOr", True), timezone=zone)
    if "rrule" in schedule:
        return RRuleSchedule(rrule=schedule["rrule"], timezone=zone)
    return IntervalSchedule(interval=schedule["interval"], anchor_date=instant(schedule["anchorDate"]), timezone=zone)


async def main():
    lines = []
    for schedule, start in cases():
        try:
            ticks = [written(tick) for tick in await in_prefect(schedule).get_dates(n=COUNT, start=instant(start))]
        except ValueError:
            ticks = None
        lines.append(json.dumps({"schedule": schedule, "from": start, "ticks": ticks}, separators=(",", ":")))
    RECORD.write_text("\n".join(lines) + "\n")
    print(f"Recorded {len(lines)} cases from Prefect {prefect.__version__}")


asyncio.run(main())
