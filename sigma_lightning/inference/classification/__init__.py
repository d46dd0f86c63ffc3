"""From a window's real or drawn events to their counts under the trees and the filters."""
