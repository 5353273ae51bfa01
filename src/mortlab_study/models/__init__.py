"""The papers' models. They reach `mortlab.model` through entry points, as any package's can."""
