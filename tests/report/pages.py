"""Reading a report in a browser."""


def complaints(browser):
    """Of our page. Chromium's own start page may log something too."""
    page = browser.current_url
    return [entry for entry in browser.get_log("browser") if entry["message"].startswith(page)]


def rows(browser):
    script = "return [...document.querySelectorAll('#tree tbody tr')]"
    script += ".map(row => [...row.cells].map(cell => cell.textContent))"
    return browser.execute_script(script)
