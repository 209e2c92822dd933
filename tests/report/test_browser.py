"""The page in a real browser. The fixture also holds that nothing is logged or requested."""

import pytest

import edgeveil


def moment(page):
    return page.inner_text("#moment")


def picture(page):
    return page.evaluate("() => document.getElementById('network').toDataURL()")


def listed(page):
    return [row.split("\t") for row in page.locator("#listing tbody tr").all_inner_texts()]


def click_agent(page, agent):
    x, y = page.evaluate("a => [player.picture.camera.x[a], player.picture.camera.y[a]]", agent)
    page.click("#network", position={"x": x, "y": y})


def test_buttons_keys_and_the_slider_step_through_the_rounds(open_page, karate):
    page = open_page(karate)
    first = picture(page)
    assert moment(page) == "Round 0 · masking · 156 messages"

    page.click("#forward")
    assert moment(page) == "Round 1 · 156 messages"
    assert picture(page) != first
    page.keyboard.press("ArrowRight")
    assert moment(page).startswith("Round 2 ")
    page.fill("#slider", "40")
    page.keyboard.press("ArrowLeft")
    assert moment(page).startswith("Round 39 ")
    page.keyboard.press("End")
    assert moment(page) == f"After {karate.rounds} rounds · the end"
    page.keyboard.press("Home")
    assert picture(page) == first


def test_play_runs_to_the_end_and_space_pauses(open_page, lossy):
    page = open_page(lossy)
    page.keyboard.press("Space")
    assert page.inner_text("#play") == "Pause"
    page.keyboard.press("Space")
    assert page.inner_text("#play") == "Play"

    page.select_option("#speed", "30")
    page.click("#play")
    page.wait_for_selector("#moment:has-text('the end')")
    assert page.inner_text("#play") == "Play"


def test_clicking_an_agent_lists_its_messages_as_the_log_does(open_page, lossy):
    page = open_page(lossy)
    click_agent(page, 5)

    assert page.inner_text("#chosen") == "Agent 5"
    logged, rows = list(edgeveil.log(lossy, agent="5"))[:60], listed(page)
    assert [row[1] for row in rows] == [f"{m['sender']} → {m['receiver']}" for m in logged]
    values = [float(row[2].replace("−", "-")) for row in rows]
    assert values == pytest.approx([m["value"] for m in logged], rel=1e-6)
    lost = [row[4] == "lost" for row in rows]
    assert any(lost)
    assert lost == [m["delivered_at"] is None for m in logged]


def test_clicking_a_link_lists_that_direction_only(open_page, lossy):
    page = open_page(lossy)
    line = page.evaluate("link => player.picture.lines[link]", lossy.topology.link(5, 6))
    page.click("#network", position={"x": line["x"] + line["length"] / 2, "y": line["y"]})

    assert page.inner_text("#chosen") == "Link 5 → 6"
    assert "Tapped" in page.inner_text("#about")
    assert {row[1] for row in listed(page)} == {"5 → 6"}


def test_an_observers_view_hides_the_states_and_messages_it_cannot_see(open_page, karate):
    page = open_page(karate)
    click_agent(page, 26)
    whole = picture(page)
    assert f"Value {karate.values[26]:.8g}" in page.inner_text("#about")

    page.click("text=As curious sees it")

    assert picture(page) != whole
    assert moment(page) == "Round 0 · masking · 32 messages seen"
    assert page.inner_text("#about").startswith("Its state cannot be seen.")
    assert listed(page) == []
    page.fill("#finder", "11")
    assert f"Recovered by curious: {karate.values[11]:.8g}" in page.inner_text("#about")


def test_a_sealed_message_is_readable_only_with_its_key(open_page):
    options = {"settings": {"sealed": True}, "curious": [0], "tap": "all", "rounds": 3}
    run = edgeveil.simulate("ring:4", [1, 2, 3, 4], seed=1, **options)
    page = open_page(run)
    opened = next(edgeveil.log(run.view("curious")))["value"]

    for _ in ("whole truth", "curious"):
        number, word = listed(page)[0][2].replace("−", "-").split()
        assert (float(number), word) == (pytest.approx(opened, rel=1e-6), "sealed")
        page.keyboard.press("v")

    assert {row[2] for row in listed(page) if row[0] == "0"} == {"ciphertext"}
    assert "sealed" in page.inner_text("#legend")


def test_names_stay_text(open_page, awkward, awkward_names):
    page = open_page(awkward)
    for agent, name in enumerate(awkward.agents):
        click_agent(page, agent)
        assert page.inner_text("#chosen") == f"Agent {name}"
    assert f"recovered the value of agent {awkward_names[1]}" in page.inner_text("#summary")
    assert page.locator("img").count() == 0
    assert page.locator("script").count() == 2


def test_zooming_spreads_the_agents_and_fit_undoes_it(open_page, karate):
    page = open_page(karate)
    fitted = picture(page)
    page.click("#zoom-in")
    page.wait_for_selector("#network.zoomed")
    assert picture(page) != fitted
    page.click("#zoom-fit")
    page.wait_for_selector("#network:not(.zoomed)")
    assert picture(page) == fitted


def assert_network_and_play_show(page):
    """Both lie within the window and under nothing else, and the network has room to be read."""
    window = page.viewport_size
    for name, least_width, least_height in (("network", 500, 250), ("play", 60, 30)):
        box = page.locator(f"#{name}").bounding_box()
        assert 0 <= box["x"] <= box["x"] + least_width <= box["x"] + box["width"] <= window["width"]
        assert box["y"] >= 0 and box["y"] + box["height"] <= window["height"]
        assert box["height"] >= least_height
        middle = [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]
        assert page.evaluate("([x, y]) => document.elementFromPoint(x, y).id", middle) == name
    assert page.evaluate("() => [scrollY, document.documentElement.scrollWidth]") == [0, 1366]


def test_a_laptop_shows_the_network_play_and_both_cases_without_scrolling(open_page, karate):
    page = open_page(karate, width=1366, height=768)
    assert_network_and_play_show(page)
    assert page.evaluate("() => byId('summary').scrollHeight <= byId('summary').clientHeight")

    # A browser's own bars take about this much of such a screen.
    page.set_viewport_size({"width": 1366, "height": 620})
    assert_network_and_play_show(page)


def test_an_eavesdroppers_marks_name_their_case(open_page, karate):
    page = open_page(karate)
    click_agent(page, 26)

    assert "Estimated by eavesdropper without the secret epsilon1: " in page.inner_text("#about")
    for part in ("#legend", "#estimates"):
        assert "this shows the attack without the secret epsilon1." in page.inner_text(part)
        assert "With the secret epsilon1, it recovers 34 values." in page.inner_text(part)


def test_all_four_charts_fit_a_phone(open_page, awkward):
    page = open_page(awkward, width=360)

    assert page.locator("#charts svg").count() == 4
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 360


@pytest.mark.slow
def test_every_kind_of_run_and_its_views_fit_a_laptop_and_play_without_a_fault(open_page, odd_run):
    for source in (odd_run, *list(odd_run.views.values())[:3]):
        page = open_page(source, width=1366, height=768)
        assert_network_and_play_show(page)
        troubles = page.evaluate(
            """() => player.perspectives.flatMap((perspective) => {
              player.look({ perspective, component: player.story.components - 1 });
              player.choose({ agent: 1 });
              return [0, 1, player.last].flatMap((frame) => {
                player.goTo(frame, 0.7);
                const shown = ["charts", "moment", "scale"].map((id) => byId(id).innerHTML);
                return shown.join().match(/.{0,40}(NaN|undefined|Infinity)/g) ?? [];
              });
            })"""
        )
        assert troubles == []
        assert moment(page).endswith("the end")


def test_the_player_shows_agents_and_links_come_and_go(open_page):
    agents = [{"name": 1, "stop": 2}, {"name": 3, "start": 4}]
    options = {"protocol": "edge-flow", "agents": agents, "detect": 0, "curious": 0, "seed": 1}
    run = edgeveil.simulate("complete:4", [1, 2, 3, 4], **options)
    for source in (run, run.view("curious")):
        page, grounds, away = open_page(source), set(), []
        for frame in (0, 2, 4):
            page.fill("#slider", str(frame))
            grounds.add(page.evaluate("() => document.getElementById('ground').toDataURL()"))
            away.append(
                page.evaluate(
                    "f => [0, 1, 2, 3].filter(a => player.state.perspective.isAway(a, f))", frame
                )
            )
        assert (away, len(grounds)) == ([[3], [1, 3], [1]], 3)
        assert "1 agent away" in moment(page)
        click_agent(page, 1)
        assert "Away now." in page.inner_text("#about")
