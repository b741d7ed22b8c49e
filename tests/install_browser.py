"""Make sure that the tests have a browser: one that is already here, or else a new one."""

import os
import shutil
import subprocess
import sys


def succeeds(*command):
    return subprocess.run(command, check=False).returncode == 0


def from_apt():
    if not (shutil.which("apt-get") and os.geteuid() == 0):
        return False
    return succeeds("apt-get", "update", "-qq") and succeeds("apt-get", "install", "-y", "-qq", "chromium")


def from_playwright():
    return succeeds(sys.executable, "-m", "playwright", "install", "chromium")


def has_browser():
    return succeeds(sys.executable, "-m", "tests.browser")


if __name__ == "__main__" and not has_browser():
    print("Installing Chromium for the browser tests.", flush=True)
    if not any(install() and has_browser() for install in (from_apt, from_playwright)):
        sys.exit("Chromium could not be installed. Put it on PATH, or name it in TEXTONLAB_BROWSER.")
