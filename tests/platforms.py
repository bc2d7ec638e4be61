"""Marks for the tests that need something which a platform lacks."""

import os
import sys

import pytest

IS_WINDOWS = sys.platform == "win32"
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="Windows has no fork")
needs_windows = pytest.mark.skipif(not IS_WINDOWS, reason="only Windows behaves so")
