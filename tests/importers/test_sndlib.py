import pytest

from rsp import InputError
from rsp.importers import import_instance

NATIVE = """\
?SNDlib native format; type: network; version: 1.0
META (
  unit = MBITPERSEC
)
# <node_id> [(<longitude>, <latitude>)]
NODES (
  Süd ( 10.00 50.00 )
  Nord ( 10.00 51.00 )
  Ost ( 11.00 50.00 )
)
LINKS (
  L1 ( Süd Nord ) 40.00 0.00 0.00 1.00 ( )
  L2 ( Süd Ost ) 0.00 0.00 0.00 1.00 ( 155.00 156.00 )
)
DEMANDS (
  D1 ( Nord Ost ) 1 12.50 3
  D2 ( Ost Nord ) 1 0.00 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 L2 )
  )
)
"""
XML = """\
<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network"><networkStructure>
<nodes coordinatesType="geographical">
<node id="Süd"><coordinates><x>10</x><y>50</y></coordinates></node>
<node id="Nord"><coordinates><x>10</x><y>51</y></coordinates></node>
<node id="Ost"><coordinates><x>11</x><y>50</y></coordinates></node>
</nodes><links>
<link id="L1"><source>Süd</source><target>Nord</target>
<preInstalledModule><capacity>40</capacity></preInstalledModule></link>
<link id="L2"><source>Süd</source><target>Ost</target>
<additionalModules><addModule><capacity>155</capacity></addModule></additionalModules></link>
</links></networkStructure><demands>
<demand id="D1"><source>Nord</source><target>Ost</target><demandValue>12.5</demandValue></demand>
</demands></network>
"""


def test_native(saved, caplog):
    instance = import_instance(saved("net.txt", NATIVE))
    south, north, east = instance.nodes
    assert north.y - south.y == pytest.approx(111_195, rel=1e-3)
    assert east.x - south.x == pytest.approx(71_474, rel=1e-3)
    assert [link.capacity for link in instance.links] == [40, None]
    assert [(d.id, d.source, d.volume) for d in instance.demands] == [("D1", "Nord", 12.5)]
    for note in ("1 of 2 links have no installed", "admissible", "path length", "no volume"):
        assert note in caplog.text


def test_xml_in_its_declared_encoding_gives_the_same(saved):
    from_xml = import_instance(saved("net.xml", XML.encode("latin-1")))
    assert from_xml == import_instance(saved("net.txt", NATIVE))


def test_pixels_stay_as_they_are(saved):
    native = saved("net.txt", NATIVE.replace("51.00", "510.00"))
    xml = saved("net.xml", XML.replace("geographical", "pixel"))
    assert import_instance(native).nodes[0].y == import_instance(xml).nodes[0].y == 50


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NATIVE.partition("  L2")[0], "cut short"),
        (NATIVE.replace("12.50", "many"), "line 16: must be a number"),
        (NATIVE.replace("( Süd Ost )", "( Süd )"), "line 13: must have the form"),
        (XML.replace("12.5", ""), "demand 1: must be a number"),
    ],
    ids=["cut", "word", "shape", "blank"],
)
def test_faults_are_named(saved, text, message):
    with pytest.raises(InputError, match=message):
        import_instance(saved("net.txt", text))


def test_a_demand_counts_routing_units(saved):
    native = NATIVE.replace("1 12.50", "155 2").replace("50.00 )\n  Nord", "50.00 ) () ()\n  Nord")
    xml = XML.replace("<demandValue>12.5", "<routingUnit>155</routingUnit><demandValue>2")
    for text in (native, xml):
        assert import_instance(saved("net.txt", text)).demands[0].volume == 310
