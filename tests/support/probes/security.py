"""Addresses of single sign-on, passwords, tokens and the security log."""

PROBES = {
    "sign_on.sign_on": lambda _: ["/login/oidc"],
    "login.password": lambda _: ["/password"],
    "desk_security.tokens": lambda _: ["/staff/tokens"],
    "desk_security.log": lambda _: [f"/staff/security?format={e}" for e in ("html", "json", "csv")],
}
