import datetime

import pytest

from curbtime.model.clock import ALWAYS
from curbtime.model.tags.measures import TruckSize
from curbtime.model.tags.passage import described, passage
from curbtime.model.tags.rules import overruled, rule_text

TRUCK, VAN = TruckSize(3.5, 2.5, 18), TruckSize(2.0, 1.9, 2.5)
EXEMPT = TRUCK._replace(hgv_exempt=True)
SHUT = str(ALWAYS)


def text_of(tags):
    return rule_text(dict(pair.split("=", 1) for pair in tags.split(" & ")))


@pytest.mark.parametrize(
    ("tags", "truck", "closed"),
    [
        ("access=no & hgv=yes", TRUCK, ""),
        ("access=no & hgv=yes", VAN, SHUT),
        ("access=no & motorcar=yes", TRUCK, SHUT),
        ("access=no & motorcar=yes", VAN, ""),
        ("goods=no", TRUCK, SHUT),
        ("goods=no & hgv=yes", TRUCK, ""),
        ("access:hgv=no", TRUCK, SHUT),
        ("hgv=no", EXEMPT, ""),
        ("hgv=no & motor_vehicle=no", EXEMPT, SHUT),
        ("hgv=delivery & motor_vehicle=no", EXEMPT, ""),
        ("access=yes;private", TRUCK, SHUT),
        ("access=Main Street", TRUCK, SHUT),
        ("hgv:lanes=no|no", TRUCK, SHUT),
        ("hgv:lanes=no|", TRUCK, ""),
        ("access=no & access:lanes=yes|no", TRUCK, SHUT),
        ("maxweight=7.5 & maxweight:hgv=20", TRUCK, ""),
        ("maxweight:hgv=7.5", EXEMPT, SHUT),
        ("maxweightrating:goods=7.5", TRUCK, SHUT),
        ("maxheight=none & maxheight:physical=3", TRUCK, SHUT),
        ("maxaxleload=6", TRUCK, SHUT),
        ("maxlength=7.5", TRUCK, SHUT),
        ("maxlength=7.5", VAN, ""),
        ("width=2.2", TRUCK, SHUT),
        ("maxweight=heavy", VAN, SHUT),
        ("maxweight=3.5 & maxweight:conditional=none @ emergency", TRUCK, SHUT),
        ("maxweight=3.5 & maxweight:conditional=none @ (delivery AND 06:00-10:00)", TRUCK, "10:00-06:00"),
        ("access:conditional=no @ (7:30-19:00 AND weight>7.5)", TRUCK, "07:30-19:00"),
        ("access:conditional=no @ (7:30-19:00 AND weight>7.5)", VAN, ""),
        ("hgv:conditional=no @ (length>8)", TRUCK, SHUT),
        ("hgv:conditional=no @ (weight>lots)", TRUCK, SHUT),
        ("hgv:conditional=no @ (06:00-20:00); yes @ (10:00-12:00)", TRUCK, "06:00-10:00, 12:00-20:00"),
        ("hgv:conditional=yes @ (10:00-12:00); no @ (06:00-20:00)", TRUCK, "06:00-20:00"),
        ("hgv:conditional=no @ Mo 7:00-9:00; Sa 8:00-12:00; yes @ taxi", TRUCK, "Mon 07:00-09:00; Sat 08:00-12:00"),
        ("hgv:conditional=no @ (07:00-09:00; 16:00-18:00)", TRUCK, "07:00-09:00, 16:00-18:00"),
        ("hgv:conditional=no @ (Fr 22:00-06:00; Sa 20:00-21:00)", TRUCK, "Fri 22:00-06:00; Sat 20:00-21:00"),
        ("hgv:conditional=no @(Mo-Sa 07:30:00-09.00; PH off))", TRUCK, "Mon-Sat 07:30-09:00"),
        ("hgv:conditional=no @ (Mo-Su 07:00-09:00; Su off)", TRUCK, "Mon-Sat 07:00-09:00"),
        ("hgv:conditional=no @ (Nov-Mar 06:00-08:00)", TRUCK, "06:00-08:00"),
        ("hgv:conditional=no @ (Tu[1] 06:00-08:00)", TRUCK, "Tue 06:00-08:00"),
        ("hgv:conditional=no @ (SH 10:00-18:00)", TRUCK, "10:00-18:00"),
        ("hgv:conditional=no @ (sunset-sunrise)", TRUCK, "15:00-10:00"),
        ("hgv:conditional=no @ (2016 Apr 25 - 2016 Sep 26)", TRUCK, ""),
        (f"hgv:conditional=no @ ({datetime.date.today() + datetime.timedelta(40):%Y %b})", TRUCK, SHUT),
        ("hgv:conditional=no @ snow", TRUCK, SHUT),
        ("hgv:conditional=no @ hazmat", TRUCK, ""),
        ("hgv:conditional=no @ (market days)", TRUCK, SHUT),
        ("hgv:conditional=no", TRUCK, SHUT),
        ("hgv=no & hgv:conditional=yes @ (May-Sep)", TRUCK, SHUT),
        ('hgv=no & hgv:conditional=yes @ (06:00-10:00 "by appointment")', TRUCK, SHUT),
        ("hgv:forward=yes & hgv:conditional=no @ (06:00-10:00)", TRUCK, ""),
        ("oneway=-1 & oneway:conditional=yes @ (Mo 06:00-24:00); yes @ (Tu-Su)", TRUCK, "Mon 00:00-06:00"),
        ("oneway=sometimes", TRUCK, SHUT),
        ("hgv:conditional=no @ (Mo-Fr 07:00-09:00; Mo-Fr 16:00-18:00)", TRUCK, "Mon-Fri 07:00-09:00, 16:00-18:00"),
        ("hgv:conditional=no @ (Mo-Fr 7:00-9:00; Mo 16:00-18:00; Tu-Fr off)", TRUCK, "Mon 07:00-09:00, 16:00-18:00"),
        ("hgv:conditional=no @ (07:00-09:00 and 16:00-18:00)", TRUCK, "07:00-09:00, 16:00-18:00"),
        ("hgv:conditional=no @ (Mo 07:00-09:00 AND weight>7.5; Sa 08:00-12:00)", TRUCK, SHUT),
        ("hgv:conditional=no @ (weight=7.5)", TRUCK, SHUT),
        ("hgv:conditional=no @ (PH 00:00-22:00)", TRUCK, "Sun 00:00-22:00"),
        ("hgv:conditional=no @ (Su,PH 00:00-22:00; PH -1 day 18:00-22:00)", TRUCK, "Sun 00:00-22:00"),
        ("hgv=no & hgv:conditional=yes @ (Mo-Su 00:00-24:00; PH off)", TRUCK, "Sun 00:00-24:00"),
        ("access=yes & hour_on=23:00:00 & hour_off=6", TRUCK, "23:00-06:00"),
        ("hour_on=dusk", TRUCK, SHUT),
        *((f"{key}=7", TRUCK, SHUT) for key in ("maxbogieload", "maxaxleweight", "maxweight:physical")),
        *((f"{key}=7", TRUCK, SHUT) for key in ("hgv:maxweight", "maxunladenweight", "maxweight:truck")),
        *((f"{key}=no", TRUCK, SHUT) for key in ("truck", "access:N3", "motor_vehicles")),
        ("maxheight=3200", TRUCK, SHUT),
        ("maxaxles=2", TRUCK, ""),
        ("maxaxles=2", TRUCK._replace(weight_t=26), SHUT),
        *((tag, TRUCK, SHUT) for tag in ("seasonal=spring;summer", "ice_road=yes", "smoothness=Impassable")),
        ("seasonal=no & construction=minor", TRUCK, ""),
        ("psv:lanes:forward=designated", TRUCK, SHUT),
        ("psv:lanes:backward=designated & bus:lanes:forward=|designated", TRUCK, ""),
        ("bus:lanes=designated & motor_vehicle=yes", TRUCK, ""),
        ("barrier=gate & opening_hours=06:00-22:00", TRUCK, "22:00-06:00"),
        ("barrier=gate & locked:conditional=yes @ (22:00-06:00)", TRUCK, "22:00-06:00"),
        ("barrier=bollard & bollard=rising & access:conditional=delivery @ (06:00-11:00)", TRUCK, "11:00-06:00"),
    ],
)
def test_when_a_truck_may_not_drive_forward(tags, truck, closed):
    assert str(passage(text_of(tags), truck, (0,)).closed) == closed


@pytest.mark.parametrize(
    ("tags", "local"),
    [
        ("hgv=destination", SHUT),
        ("motor_vehicle=local", SHUT),
        ("hgv=local", ""),
        ("bicycle_road=yes", SHUT),
        ("bicycle_road=yes & motor_vehicle=yes", ""),
        ("hgv=no & hgv:conditional=yes @ (destination; permit_holder)", SHUT),
        ("maxweight=3.5 & maxweight:conditional=none @ delivery", SHUT),
        ("maxweight=20 & maxweight:conditional=none @ delivery", ""),
        ("vehicle:conditional=destination @ (22:00-06:00)", "22:00-06:00"),
    ],
)
def test_when_a_truck_needs_business_in_the_street(tags, local):
    way = passage(text_of(tags), TRUCK)
    assert (str(way.closed), str(way.local)) == ("", local)


def test_one_way_hours_in_the_older_tags():
    text = text_of("oneway=no & oneway:hour_on=07:30 & oneway:hour_off=20:00")
    assert [str(passage(text, TRUCK, (way,)).closed) for way in (0, 1)] == ["", "07:30-20:00"]


def test_an_edit_overrules_only_the_tags_of_its_own_column():
    text = text_of("access=private & access:conditional=no @ (22:00-06:00) & maxweight=3 & oneway=yes")
    assert str(passage(overruled(text, ["access"]), VAN, (0,)).closed) == "22:00-06:00"
    assert str(passage(overruled(text, ["access"]), TRUCK, (0,)).closed) == SHUT
    assert str(passage(overruled(text, ["access", "max_weight_t", "allowed"]), TRUCK).closed) == "22:00-06:00"


def test_rules_in_words():
    assert described(text_of("access:conditional=no @ (Mo-Fr 7:30-19:00 AND weight>7.5) & maxheight=low")) == [
        "maxheight=low cannot be read, and is taken at its strictest",
        "No vehicles, weight > 7.5 t, Mon-Fri 07:30-19:00",
    ]
