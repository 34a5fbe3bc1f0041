"""A worker's entry point."""

import gc

if __name__ == "__main__":
    gc.disable()  # while the libraries load, for they make much that lasts
    from fswsim.campaign.workers.process import main

    gc.freeze()
    gc.set_threshold(20_000)  # it also collects between cases
    gc.enable()
    main()
