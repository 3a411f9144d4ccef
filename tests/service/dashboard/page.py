"""Finding things on the dashboard as an operator would."""


def row(page, contingency):
    return page.locator("li.contingency").filter(has=page.get_by_role("button", name=contingency, exact=True))


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def answer(page, action, **typed):
    """Fill in the open form, by the fields' names, and send it."""
    form = page.get_by_role("dialog")
    for name, text in typed.items():
        form.locator(f"[name={name}]").fill(str(text))
    press(form, action)


def look_away(page):
    """Take the pointer off the rows, which hold still under it."""
    page.mouse.move(5, 5)


def pixels_of(page, colour):
    """Count the map's pixels that have one of the theme's colours."""
    return page.evaluate(
        """(name) => {
          const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
          const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
          const map = document.getElementById("map-canvas");
          const copy = new OffscreenCanvas(map.width, map.height).getContext("2d");
          copy.drawImage(map, 0, 0);
          const { data } = copy.getImageData(0, 0, map.width, map.height);
          let count = 0;
          for (let at = 0; at < data.length; at += 4) {
            count += wanted.every((part, index) => Math.abs(data[at + index] - part) < 12);
          }
          return count;
        }""",
        colour,
    )
