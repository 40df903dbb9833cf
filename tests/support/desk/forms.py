"""Fills in the desk's forms as a browser would."""

from contextlib import closing

from fondsgraph.graph.staff.accounts import Accounts
from support.web import BROWSER, html

PASSWORD = "correct horse"


def add_accounts(catalogue, **roles):
    with closing(Accounts(catalogue.folder)) as accounts:
        for name, role in roles.items():
            accounts.add(name, PASSWORD, role)


def form_in(page):
    """The address and the values of a page's last form."""
    form = html(page).xpath("//main//form[@method='post']")[-1]
    return form.action, dict(form.form_values())


def submit(client, page, *, follow=True, **fields):
    """Sends the last form of a page, which may be given by its address."""
    address, values = form_in(client.get(page) if isinstance(page, str) else page)
    return client.post(address, data=values | fields, headers=BROWSER, follow_redirects=follow)
