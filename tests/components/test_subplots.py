from components.subplots import panel, side_by_side


def test_each_panel_has_its_own_axes_and_marks_and_a_name_is_listed_once():
    band = {"xref": "paper", "x0": 0, "x1": 1, "y0": -2, "y1": 2}
    panels = [panel([{"name": "Chain"}], {}, {}, title, shapes=[band]) for title in "abc"]
    figure = side_by_side(panels, 2, (0.5, 0.25))
    layout = figure["layout"]
    assert [layout[f"xaxis{i}"]["domain"] for i in ("", 2, 3)] == [[0, 0.25], [0.75, 1], [0, 0.25]]
    assert [layout[f"yaxis{i}"]["domain"] for i in (2, 3)] == [[0.625, 1], [0, 0.375]]
    assert [x["yaxis"] for x in figure["data"]] == ["y", "y2", "y3"]
    assert [x["showlegend"] for x in figure["data"]] == [True, False, False]
    assert layout["shapes"][2] == band | {"xref": "x3 domain", "yref": "y3"}
    assert [(x["text"], x["yref"]) for x in layout["annotations"]][1] == ("b", "y2 domain")
