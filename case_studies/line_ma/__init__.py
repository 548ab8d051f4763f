"""Line MA, the automotive underbody line of Alavian, Denno and Meerkov."""
